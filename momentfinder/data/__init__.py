"""From a user's file or frame to the arrays that estimators see."""
