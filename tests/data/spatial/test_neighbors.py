from pathlib import Path

import libpysal
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import momentfinder as mf
from momentfinder.data.spatial.neighbors import read_neighbors

IDS = np.array([7, 12, 30, 41, 55])
W = np.array([[0, 1, 0.5, 0, 0], [2, 0, 0, 0, 0], [1, 0, 0, 3, 0], [0, 0.25, 3, 0, 0], [0, 0, 0, 0, 0]])
FRAME = pd.DataFrame(W, index=IDS, columns=IDS)
SHUFFLED = FRAME.iloc[[3, 0, 4, 2, 1], [1, 4, 2, 0, 3]]
EDGES = pd.DataFrame([(IDS[i], IDS[j], W[i, j]) for i, j in np.argwhere(W)] + [(55, None, None)], columns=list("abw"))


def matched(source, ids=IDS, order=None, allow_unmatched=False, **options):
    matrix, warnings = read_neighbors(source, **options).matched(ids, allow_unmatched=allow_unmatched, order=order)
    return matrix.toarray(), " ".join(warnings)


def written(tmp_path, text, name="w.csv"):
    (tmp_path / name).write_text(text, encoding="utf-8")
    return tmp_path / name


@pytest.mark.parametrize(
    "text",
    [
        SHUFFLED.to_csv(),
        SHUFFLED.to_csv(index_label="unit"),
        SHUFFLED.to_csv(sep=";", decimal=","),
        SHUFFLED.to_csv(sep=" ", index_label=False),
        SHUFFLED.add_prefix("X").to_csv(),
        SHUFFLED.rename(index="{:03}".format, columns="{:03}".format).to_csv(),
        SHUFFLED.replace(0, np.nan).to_csv(),
        "Trade shares\n\n" + SHUFFLED.to_csv() + "\nSource: customs\n",
        FRAME.to_csv(index=False),
        FRAME.to_csv(header=False),
        FRAME.set_axis([f"V{k}" for k in range(1, 6)], axis=1).to_csv(),
        EDGES.to_csv(index=False),
        EDGES.to_csv(),
        FRAME.reset_index(drop=True).to_csv(),
        FRAME.set_axis(range(1, 6)).to_csv(),
        FRAME.set_axis(range(5), axis=1).to_csv(),
        EDGES.set_axis(["focal", "neighbor", "weight"], axis=1).iloc[:, ::-1].to_csv(),
    ],
)
def test_every_layout_of_a_file_is_matched_by_id(tmp_path, text):
    matrix, warnings = matched(written(tmp_path, text))
    assert (matrix == W).all() and not warnings


def test_objects_and_spreadsheets_are_matched_by_id(tmp_path):
    SHUFFLED.to_excel(tmp_path / "w.xlsx")
    graph = nx.from_pandas_adjacency(FRAME.iloc[::-1, ::-1], create_using=nx.DiGraph)
    pysal = libpysal.weights.full2W(W[::-1, ::-1], ids=IDS[::-1].tolist(), silence_warnings=True)
    pair = (sparse.csr_array(W[::-1, ::-1]), IDS[::-1])
    for source in (tmp_path / "w.xlsx", SHUFFLED, EDGES, graph, pysal, libpysal.graph.Graph.from_W(pysal), pair):
        assert (matched(source)[0] == W).all()


def test_weights_without_ids_follow_the_sorted_ids_with_a_warning(tmp_path):
    for source in (W, sparse.csr_matrix(W), written(tmp_path, FRAME.to_csv(header=False, index=False))):
        matrix, warnings = matched(source)
        assert (matrix == W).all() and "no ids" in warnings


def test_gal_file_agrees_with_libpysal():
    path = libpysal.examples.get_path("states48.gal")
    reader = libpysal.io.open(path)
    dense, ids = reader.read().full()
    reader.close()
    assert (matched(path, np.array(ids, dtype=int))[0] == dense).all()


def test_gal_file_may_have_a_long_header_and_units_alone(tmp_path):
    path = written(tmp_path, "0 3 map ID\nc 0\n\nb 1\na\na 1\nb\n", "w.gal")
    assert matched(path, np.array(list("abc")))[0].tolist() == [[0, 1, 0], [1, 0, 0], [0, 0, 0]]


@pytest.mark.parametrize("header", ["0 3 map ID\n", "0 3 my map ID\n", "0 3 map\n", "3\n", ""])
def test_gwt_file_keeps_its_first_link_with_or_without_a_header(tmp_path, header):
    path = written(tmp_path, f"{header}0 2 0.5\n2 0 4\n", "w.gwt")
    assert matched(path, np.array([0, 2]))[0].tolist() == [[0, 0.5], [4, 0]]


@pytest.mark.parametrize(("header", "name"), [("", "w.gwt"), ("", "w.tsv"), ("from\tto\tkm\n", "w.tsv")])
def test_values_that_may_be_distances_draw_a_warning_until_the_user_says_what_they_are(tmp_path, header, name):
    path = written(tmp_path, header + EDGES.dropna().to_csv(index=False, header=False, sep="\t"), name)
    doubted, weighted, alike = (matched(path, IDS[:4], directed=True, binary=binary) for binary in (None, False, True))
    assert (doubted[0] == W[:4, :4]).all() and "If it holds distances" in doubted[1]
    assert (weighted[0] == W[:4, :4]).all() and (alike[0] == (W[:4, :4] > 0)).all() and not weighted[1] + alike[1]


def test_a_mark_of_thousands_is_never_silently_a_decimal_one(tmp_path):
    def links(one, other):
        matrix, warnings = matched(written(tmp_path, f"from;to;weight\n7;12;{one}\n12;7;{other}\n"), IDS[:2])
        return [*matrix[matrix > 0], bool(warnings)]

    assert links("1,234", "2,345.5") == links("1.234", "2.345,5") == links("1 234", "2345,5") == [1234, 2345.5, False]
    assert links("1,234", "0,5") == links("1.234", "0.5") == [1.234, 0.5, False]
    assert links("1.234", "999") == [1.234, 999, True]
    with pytest.raises(mf.DataError, match=r"'1,234'.*decimals or thousands"):
        links("1,234", "999")


def test_long_ids_match_only_in_every_digit():
    ids = np.array([10**18, 10**18 + 1])
    assert matched((np.eye(2, k=1), [f"0{10**18 + 1}", f"0{10**18}"]), ids)[0].tolist() == [[0, 0], [1, 0]]
    with pytest.raises(mf.DataError, match="do not match"):
        matched((np.eye(2, k=1), [10**18, 10**18 + 2]), ids)


def test_row_names_of_r_and_pandas_are_ids(tmp_path):
    order = [3, 0, 4, 2, 1]
    pd.DataFrame(W[np.ix_(order, order)], index=IDS[order], columns=list("01234")).to_parquet(tmp_path / "w.parquet")
    # R wrote the same matrix by saveRDS(matrix(..., dimnames = list(ids, NULL))).
    for path in (tmp_path / "w.parquet", Path(__file__).with_name("row_names.rds")):
        matrix, warnings = matched(path)
        assert (matrix == W).all() and not warnings
        assert mf.read(path).index.tolist() == [0, 1, 2, 3, 4]


@pytest.mark.parametrize("allow_unmatched", [False, True])
def test_positions_are_not_taken_for_ids_that_they_overlap(tmp_path, allow_unmatched):
    frame, ids = pd.DataFrame(W), np.arange(1, 6)
    gal = "5\n" + "".join(
        f"{k} {np.count_nonzero(W[k])}\n{' '.join(map(str, W[k].nonzero()[0]))}\n" for k in ids[::-1] - 1
    )
    files = written(tmp_path, frame.to_csv()), written(tmp_path, frame.to_csv(index=False), "top.csv")
    for source in (frame, *files, written(tmp_path, gal, "w.gal")):
        with pytest.raises(mf.DataError, match=r"labelled 0 to 4.*neighbors_order") as refusal:
            matched(source, ids, allow_unmatched=allow_unmatched)
        assert "allow_unmatched" not in str(refusal.value)
        assert ((matched(source, ids, order="numeric")[0] > 0) == (W > 0)).all()
    assert "positions and not ids" in matched(frame, ids[:4], allow_unmatched=True)[1]
    with pytest.raises(mf.DataError, match="ids of their own"):
        matched(FRAME, order="numeric")


@pytest.mark.parametrize("prefix", ["", "s"])
def test_a_bare_matrix_needs_its_order_where_text_ids_sort_in_two_ways(prefix):
    ids, places = np.array(sorted(f"{prefix}{k}" for k in IDS), dtype=object), [1, 2, 3, 4, 0]
    with pytest.raises(mf.DataError, match=r"sorts in two ways.*neighbors_order"):
        matched(W, ids)
    assert (matched(W, ids, order="numeric")[0] == W[np.ix_(places, places)]).all()
    assert (matched(W, ids, order="text")[0] == W).all()
    assert (matched(W[np.ix_(places, places)], IDS, order="text")[0] == W).all()


def test_borders_listed_once_with_a_slip_are_refused_until_their_direction_is_given(tmp_path):
    path, ids = written(tmp_path, "1,2\n2,3\n3,4\n4,5\n2,1\n"), np.arange(1, 6)
    with pytest.raises(mf.DataError, match=r"3 lack their reverse.*directed=False"):
        matched(path, ids)
    assert (matched(path, ids, directed=False)[0] == np.eye(5, k=1) + np.eye(5, k=-1)).all()
    assert matched(path, ids, directed=True)[0].sum() == 5


def test_one_way_links_draw_a_warning_unless_they_are_nearest_neighbours(tmp_path):
    ids = np.arange(1, 4)
    assert "1 lack their reverse" in matched(written(tmp_path, "1,2\n2,1\n2,3\n"), ids)[1]
    assert not matched(written(tmp_path, "1,2\n2,1\n3,2\n"), ids)[1]


def test_a_first_link_that_looks_like_a_header_is_not_cut_as_unmatched(tmp_path):
    with pytest.raises(mf.DataError, match="taken for a header"):
        matched(written(tmp_path, "ann,bob\ncy,di\n"), np.array(["ann", "bob", "cy", "di"]), allow_unmatched=True)


def test_links_listed_once_are_mutual_unless_said_otherwise(tmp_path):
    path, ids = written(tmp_path, "from,to\n1,2\n2,3\n"), np.arange(1, 4)
    matrix, warnings = matched(path, ids)
    assert (matrix == np.eye(3, k=1) + np.eye(3, k=-1)).all() and "read as mutual" in warnings
    assert (matched(path, ids, directed=True)[0] == np.eye(3, k=1)).all()
    cycle = written(tmp_path, "1,2\n2,3\n3,1\n")
    assert matched(cycle, ids)[0].sum() == 3 and matched(cycle, ids, directed=False)[0].sum() == 6


def test_ids_that_differ_only_in_spelling_stay_apart_when_both_occur():
    ids = np.array(["07", "7", "8"], dtype=object)
    assert matched((np.eye(3, k=1), ["7", "07", "8"]), ids)[0].tolist() == [[0, 0, 1], [1, 0, 0], [0, 0, 0]]


@pytest.mark.parametrize(
    ("text", "name", "message"),
    [
        (FRAME.iloc[:4].to_csv(), "w.csv", "not square: it is 4 by 5"),
        (FRAME.iloc[:, :4].to_csv(index_label="unit"), "w.csv", "not square: it is 5 by 4"),
        (FRAME.iloc[:3].to_csv(header=False, index=False), "w.csv", "not square: it is 3 by 5"),
        ((FRAME + np.diag([0, 1, 0, 0, 0])).to_csv(), "w.csv", "nonzero diagonal, at unit '12'"),
        (FRAME.iloc[:4, :4].to_csv(), "w.csv", r"1 \(55\) is in the data but not in the weights"),
        (FRAME.rename(index={55: 56}, columns={55: 56}).to_csv(), "w.csv", r"'56'\) is in the weights but not in the"),
        (FRAME.rename(columns={55: 56}).to_csv(), "w.csv", "rows and the columns .* different ids"),
        (FRAME.rename(index={55: 7}, columns={55: 7}).to_csv(), "w.csv", "id '7' twice"),
        (FRAME.to_csv().replace("0.25", "n/a"), "w.csv", "'n/a' in the row of '41'"),
        (FRAME.to_csv().replace("0.25", "inf"), "w.csv", "not all finite"),
        ("7,12,1\n12,7,1\n7,12,2\n", "w.csv", "listed twice"),
        ("from,to,km,trade\n7,12,1,2\n", "w.csv", "Name one 'weight'"),
        ("7\n12\n", "w.csv", "fewer than two columns"),
        ("2\n7 1\n12\n", "w.gal", "declares 2 units and lists 1"),
        ("2\n7 2\n12\n12 1\n7\n", "w.gal", "Line 2"),
        ("1\n7 1\n12\n", "w.gal", "no entry of its own"),
        ("7 12 1\n12 7 1\n7 30\n", "w.gwt", "Line 3"),
        ("", "w.gwt", "empty"),
        ("", "w.gal", "not a GAL file"),
    ],
)
def test_faulty_weights_are_refused_with_the_cause(tmp_path, text, name, message):
    with pytest.raises(mf.DataError, match=message):
        matched(written(tmp_path, text, name))


def test_unmatched_ids_can_be_cut_with_a_report():
    matrix, warnings = read_neighbors(FRAME).matched(np.array([12, 30, 41, 99]), allow_unmatched=True)
    assert (matrix.toarray() == np.pad(W[1:4, 1:4], (0, 1))).all()
    assert "2 lost a neighbour (12, 30), and 1 of those now have none" in warnings[0]


def test_half_of_a_matrix_is_flagged_and_can_be_mirrored():
    half = FRAME * np.tri(5)
    assert "one triangle" in matched(half)[1]
    assert (matched(half, directed=False)[0] == np.tril(W) + np.tril(W).T).all()
    assert (matched((half.to_numpy(), IDS), directed=False)[0] == np.tril(W) + np.tril(W).T).all()
    assert "mostly one triangle" in matched(pd.DataFrame(np.tri(6, k=-1) + np.eye(6, k=5)), np.arange(6))[1]


def test_the_text_that_read_keeps_gives_ids_and_is_no_weight(tmp_path):
    frame = mf.read(written(tmp_path, "from,to\n1.1,1.10\n1.10,1.1\n2.1,1.1\n1.1,2.1\n"))
    matrix, warnings = matched(frame, np.array(["1.1", "1.10", "2.1"], dtype=object))
    assert (matrix.tolist(), warnings) == ([[0, 1, 1], [1, 0, 0], [1, 0, 0]], "")
