# Writes the files in this folder. Run it here, in a UTF-8 locale, with haven, bit64, zoo, data.table and hms.
library(haven)

classes <- data.frame(
  id = 1:3,
  long = bit64::as.integer64(c("9007199254740993", NA, "-5")),
  work = labelled(c(1, 2, tagged_na("a")), c(Yes = 1, No = 2, Refused = tagged_na("a"))),
  declared = labelled_spss(c(1, 9, 98), c(Yes = 1), na_values = 9, na_range = c(90, Inf)),
  region = c("NA", NA, iconv("é", "UTF-8", "latin1")),
  level = factor(c("low", NA, "high"), c("low", "middle", "high"), ordered = TRUE),
  truth = c(TRUE, NA, FALSE),
  digits = as.character(c(1L, NA, 100000L)),
  date = as.Date(c("2020-01-31", NA, "1950-03-01")),
  idate = data.table::as.IDate(c("2020-01-31", NA, "1950-03-01")),
  berlin = as.POSIXct(c("2020-01-01 00:00", NA, "2020-07-01 08:30"), tz = "Europe/Berlin"),
  month = zoo::as.yearmon(c("2019-12", NA, "2020-02")),
  quarter = zoo::as.yearqtr(c(2019.75, NA, 2020)),
  clock = hms::hms(hours = c(8, NA, 9.5))
)
classes$parts <- as.POSIXlt(classes$berlin)
classes$scaled <- scale(c(1, 2, 3))
classes$pair <- cbind(a = 1:3, b = 4:6)
classes$nested <- list(1, 2:3, "a")
saveRDS(classes, "classes.rds")

panel <- data.table::data.table(id = c(1, 1, 2, 2), y = c(0, 1, 1, 0))
logit <- glm(y ~ id, binomial, panel)
compiled <- compiler::cmpfun(function(x) for (i in x) print(i))
bytes <- as.raw(1:3)
package <- as.environment("package:stats")
for (k in 1:1500) assign(paste0("n", k), 0)
suppressWarnings(save(list = c("logit", "compiled", "bytes", "package", paste0("n", 1:1500), "panel"),
                      file = "workspace.RData", compress = "xz"))

# As foreign::read.spss leaves a column that it does not make a factor.
coded <- data.frame(work = structure(c(1, -9), value.labels = c(Refused = -9, Yes = 1)))
saveRDS(coded, "foreign.rds")

other <- data.frame(id = 3, y = 1)
save(panel, other, file = "two.RData", compress = "bzip2", version = 2)
save(compiled, file = "none.RData")
