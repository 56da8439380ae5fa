"""Tables whose shape has to be recognised first: matrices, baskets, feedback, and nested or wrapped JSON."""

import gzip
import json
import random

import pytest

from helpers.staging import contents, keys, preview, staged_contents
from hetfs_neo4j.errors import HetFSError, HetFSWarning
from hetfs_neo4j.loading import NeedsFlags, stage

FILLER = "".join(f"u{number // 10},p{number % 97},2\n" for number in range(10_010))  # more rows than a sample
PAPERS = [
    {
        "DOI": "10/a",
        "title": ["Moss"],
        "author": [{"given": "Al", "family": "Roe"}, {"given": "Di", "family": "Lee"}],
        "reference": [{"key": "r1", "DOI": "10/b"}],
    },
    {"DOI": "10/b", "title": ["Fern"], "author": [{"given": "Al", "family": "Roe"}], "reference": [{"key": "r1"}]},
]
WORKS = [
    {"id": "W1", "title": "Moss", "authorships": [{"author": {"id": "A1", "display_name": "Al"}}]},
    {"id": "W2", "title": "Fern", "authorships": [{"author": {"id": "A1", "display_name": "Al"}}, {"author": None}]},
]
ORDERS = [
    {"order_id": 1, "lines": [{"id": 1, "product_id": 7, "qty": 2}, {"id": 2, "product_id": 7, "qty": 2}]},
    {"order_id": 2, "lines": [{"id": 3, "product_id": 8, "qty": 1}]},
]

# By file name: its content, and its relationships as "start TYPE end", each with its weight if it has one.
SHAPES = {
    "matrix.csv": (
        "user,oak,ash,a.c.\n1,1,0,0\n2,1,1,0\n3,0,0,1\n",
        "1 HAS_ITEM oak, 2 HAS_ITEM oak, 2 HAS_ITEM ash, 3 HAS_ITEM a.c.",
    ),
    "stars.csv": (
        "userId,10,20,30\nal,5,,\ndi,,2.5,4\ned,0,3,\n",
        "al HAS_ITEM 10 5, di HAS_ITEM 20 2.5, di HAS_ITEM 30 4, ed HAS_ITEM 20 3",
    ),
    "floats.csv": (
        "tag_a,tag_b,title\n1.0e+00,0.0e+00,Up\n1.0e+00,1.0e+00,Ran\n",
        "Up TAGGED a, Ran TAGGED a, Ran TAGGED b",
    ),
    "square.csv": (",al,di,ed\nal,0,1,0\ndi,0,0,1\ned,1,0,0\n", "al LINKED_TO di, di LINKED_TO ed, ed LINKED_TO al"),
    "one_hot.csv": (
        "title,tag_sea,tag_war,year,is_new\nUp,True,False,1,1\nRan,True,True,2,0\n",
        "Up TAGGED sea, Ran TAGGED sea, Ran TAGGED war",
    ),
    "genres.csv": (
        "title,unknown,Action,Comedy,Drama\nUp,0,0,1,0\nRan,0,1,0,1\nZ,1,0,0,0\n",
        "Up IN_GENRE Comedy, Ran IN_GENRE Action, Ran IN_GENRE Drama",
    ),
    "b.csv": (
        "fig,oat\nfig,oat\noat\nrye,fig,oat\n",
        "b:1 HAS_ITEM fig, b:1 HAS_ITEM oat, b:2 HAS_ITEM fig, b:2 HAS_ITEM oat, b:3 HAS_ITEM oat, "
        "b:4 HAS_ITEM rye, b:4 HAS_ITEM fig, b:4 HAS_ITEM oat",
    ),
    "p.csv": (
        "Item 1,Item 2,Item 3\nfig,oat,\noat,,\noat,fig,rye\n",
        "p:1 HAS_ITEM fig, p:1 HAS_ITEM oat, p:2 HAS_ITEM oat, p:3 HAS_ITEM oat, p:3 HAS_ITEM fig, p:3 HAS_ITEM rye",
    ),
    "lists.txt": ("1:7,8\n2:8\n3:\n", "1 HAS_ITEM 7, 1 HAS_ITEM 8, 2 HAS_ITEM 8"),
    "g.adjlist": ("# made today\n1 2 3\n2 3\n3\n", "1 LINKED_TO 2, 1 LINKED_TO 3, 2 LINKED_TO 3"),
    "g.txt": ("a b {'weight': np.float64(0.5)}\nb c {}\n", "a LINKED_TO b 0.5, b LINKED_TO c"),
    "clicks.csv": ("user,item,clicked\nal,x,1\nal,y,0\ndi,y,1\ned,z,0\n", "al HAS_ITEM x, di HAS_ITEM y"),
    "verified.csv": (
        "user,item,verified\nal,x,1\nal,y,0\ndi,z,1\n",
        "al HAS_ITEM x, al HAS_ITEM y, di HAS_ITEM z",
    ),
    "plays.csv": (
        "15,Moss,buy,1.0,0\n15,Moss,play,7.5,0\n16,Moss,buy,1.0,0\n16,Fern,buy,1.0,0\n",
        "15 BUY Moss 1, 15 PLAY Moss 7.5, 16 BUY Moss 1, 16 BUY Fern 1",
    ),
    "titles.csv": (
        "user,book_title\nal,Moss\nal,Fern\ndi,Moss\n",
        "al HAS_BOOK Moss, al HAS_BOOK Fern, di HAS_BOOK Moss",
    ),
    "unrated.csv": ("user,film,rating\nal,x,-1\nal,y,-1\ndi,x,7\n", "al RATED x, al RATED y, di RATED x 7"),
    "brand list.csv": (
        "name,brand\nLamp,Oak\nDesk,Oak\nMat,Ash\n",
        "Lamp HAS_BRAND Oak, Desk HAS_BRAND Oak, Mat HAS_BRAND Ash",
    ),
    "cases.csv": (
        "name,tags,city\nA,Sea|war,Rome\nB,sea,-1\nC,sea,Oslo\n",
        "A TAGGED sea, A TAGGED war, B TAGGED sea, C TAGGED sea, A HAS_CITY Rome, C HAS_CITY Oslo",
    ),
    "cites.csv": (
        "id,title,referenced_works\nhttp://a/1,Moss,http://a/2|http://a/3\nhttp://a/2,Fern,http://a/3\n",
        "http://a/1 CITES http://a/2, http://a/1 CITES http://a/3, http://a/2 CITES http://a/3",
    ),
    "reply.json": (
        json.dumps({"status": "ok", "message": {"facets": {}, "items": PAPERS}}),
        "Al_Roe WROTE 10/a, Di_Lee WROTE 10/a, Al_Roe WROTE 10/b, 10/a CITES 10/b",
    ),
    "part_0.gz": (gzip.compress("\n".join(map(json.dumps, WORKS)).encode()), "Al WROTE W1, Al WROTE W2"),
    "orders.json": (json.dumps(ORDERS), "1 HAS_PRODUCT 7 4, 2 HAS_PRODUCT 8 1"),
    "by_key.json": ('{"al": ["x", "y"], "di": ["y"]}', "al HAS_ITEM x, al HAS_ITEM y, di HAS_ITEM y"),
    "by_column.json": (
        '{"user": {"0": "al", "1": "di"}, "item": {"0": "x", "1": "y"}}',
        "al HAS_ITEM x, di HAS_ITEM y",
    ),
}


def relationships(*source, **options):
    """Return a load's relationships as "start TYPE end", with the weight where there is one, and _ for a space."""
    with stage(*source, **options) as staged:
        weights = {kind: weight.property for kind, weight in staged.settings.weights.items()}
        graph = staged_contents(staged)
    lines = set()
    for parts, values in graph.items():
        if len(parts) == 3:
            weight = values.get(weights.get(parts[1]))
            lines.add(" ".join(part.replace(" ", "_") for part in parts) + ("" if weight is None else f" {weight:g}"))
    return lines


@pytest.mark.parametrize("name", SHAPES)
def test_auto_its_flags_and_its_saved_mapping_give_the_right_graph(table, tmp_path, name):
    content, expected = SHAPES[name]
    file, saved = table(content, name), tmp_path / "saved.toml"
    assert relationships(file, auto=True, save_mapping=saved) == set(expected.split(", "))
    with pytest.raises(NeedsFlags) as needed:
        stage(file)
    assert contents(file, **needed.value.suggestion.options) == contents(saved) == contents(file, auto=True)


@pytest.mark.parametrize(
    "content",
    [
        "title,genre,is_new,is_long,is_rated\nUp,War,1,0,1\nRan,War,0,1,1\nZ,Noir,1,1,0\n",
        "name,height,width,depth\nA,1,2,3\nB,2,0,4\nC,5,1,1\n",
        "1::Up::War|Noir\n2::Ran::Noir\n3::Z::Noir|War|Epic\n",
    ],
)
def test_ordinary_tables_are_not_rearranged(table, content):
    with pytest.raises(NeedsFlags) as needed:
        stage(table(content))
    assert needed.value.suggestion.options.keys() <= {"columns", "node", "link"}


def test_an_item_of_a_wide_matrix_may_be_named_like_an_id(table):
    names = [f"band {letter}" for letter in "abcdefghijklmnopqrstuvwxyz"]
    names[9] = "the id"
    rows = [[user, *(int(user == position) for position in range(26))] for user in range(26)]
    file = table("\n".join(",".join(map(str, row)) for row in [["user", *names], *rows]))
    assert keys("Item", file, auto=True) == set(names)


def test_a_ragged_table_is_not_taken_for_baskets(table):
    with pytest.raises(HetFSError, match="2 bad rows"):
        stage(table("title,genre\nUp,War\nRan\nZ,Noir,War\n"), auto=True)


def test_a_link_on_yes_or_no_columns_takes_their_names(table):
    file = table(SHAPES["one_hot.csv"][0])
    for auto in (False, True):
        assert keys("Topic", file, node="Movie=title", link="Topic=tag_sea,tag_war", auto=auto) == {"sea", "war"}


def test_flags_turn_the_guesses_on_cells_off(table):
    file = table(SHAPES["cases.csv"][0])
    assert 'Letter case is merged in 1 value: "Sea" is "sea". --keep-case' in str(preview(file, auto=True))
    assert keys("Tag", file, auto=True, keep_case=True) == {"Sea", "sea", "war"}
    assert keys("City", file, auto=True, keep_placeholders=True) == {"Rome", "Oslo", "-1"}


def test_case_and_minus_one_stay_where_they_mean_something(table):
    file = table("title,actor,code,mood\nA,Di Lee,aB1|x,-1\nB,DI LEE,Ab1|x,0\nC,Al,Ab1,1\n")
    summary = preview(file, node="Movie=title", link=["Actor=actor", "Code=code", "Mood=mood"])
    assert {label: count.total for label, count in summary.labels.items()} == dict.fromkeys(
        ["Movie", "Actor", "Code", "Mood"], 3
    )


def test_a_name_with_a_comma_stays_whole_but_a_duo_does_not(table):
    cells = ["Oak, The Elder", "Oak, The Elder, Al Roe", "Jo Ash, Ed Ash", "Jo Ash, Ed Ash", "Al Roe, Di Lee", "Di Lee"]
    file = table("title,artist\n" + "".join(f'{row},"{cell}"\n' for row, cell in enumerate([*cells, "Al Roe"])))
    expected = {"Oak, The Elder", "Al Roe", "Jo Ash", "Ed Ash", "Di Lee"}
    assert keys("Artist", file, node="Song=title", link="Artist=artist") == expected


def test_columns_that_describe_a_pair_go_on_the_relationship(table):
    draw = random.Random(1)
    pairs = [(drug, protein) for drug in range(12) for protein in draw.sample(range(16), 3)]
    rows = [f"D{drug},{draw.choice('ab')}x,P{protein},{protein + 900}\n" for drug, protein in pairs]
    graph = contents(table("drug_id,category,protein_id,gene_id\n" + "".join(rows)), auto=True)
    properties = [values for parts, values in graph.items() if len(parts) == 3]
    assert [set(values) for values in properties] == [{"category", "gene_id"}] * 36


def test_lists_that_begin_below_the_sample(table):
    start = "title,genres\n" + "".join(f"t{row},{('War', 'Noir', 'Epic')[row % 3]}\n" for row in range(10_000))
    late = table(start + "".join(f'u{row},"War, Noir"\n' for row in range(5)))
    assert keys("Genre", late, auto=True) == {"War", "Noir", "Epic"}
    unknown = table(start + "".join(f'u{row},"a{row}, b{row}"\n' for row in range(20)))
    with pytest.warns(HetFSWarning, match='unclear whether "genres" holds lists'):
        preview(unknown, auto=True)


@pytest.mark.filterwarnings("ignore:Rows that disagree")
def test_auto_does_without_a_weight_that_a_later_row_does_not_fit(table):
    file = table(f"user,product,quantity\n{FILLER}u1,returned,-3\n")
    with pytest.warns(HetFSWarning, match='does without --weight "quantity"'):
        assert preview(file, auto=True).relationships == 10_011
    with pytest.raises(HetFSError, match="cannot be negative"):
        stage(file, auto=True, weight="quantity")


def test_auto_keeps_its_condition_when_a_cell_does_not_fit(table):
    rows = "".join(f"u{number // 4},p{number % 7},{number % 2}\n" for number in range(20))
    file = table(f"user,item,bought\n{rows}u9,p1,maybe\n")
    with pytest.raises(HetFSError, match=r'(?s)"maybe" in column "bought".*--skip-bad-rows'):
        stage(file, auto=True)
    assert preview(file, auto=True, skip_bad_rows=True).relationships == 10


def test_auto_does_without_a_type_column_that_has_too_many_values_below_the_sample(table):
    rows = "".join(f"a{row},{'knows' if row < 10_000 else f'r{row}'},a{row + 1}\n" for row in range(12_010))
    file = table(f"head,relation,tail\n{rows}")
    with pytest.warns(HetFSWarning, match='does without --type-from "relation"'):
        assert len(preview(file, auto=True).types) == 1
    with pytest.raises(HetFSError, match="too many types"):
        stage(file, auto=True, type_from="relation")


def test_auto_allows_later_objects_to_lack_the_field_that_it_chose(table):
    films = [{"title": f"t{row}", "genres": [{"name": f"g{row % 9}"}]} for row in range(250)]
    file = table(json.dumps([*films, {"title": "last", "genres": [{"id": 4}]}]), "t.json")
    assert preview(file, auto=True).relationships == 250


def test_the_time_of_a_choice_is_passed_on_to_prepare(table):
    file = table("user,film,rating,date\nal,x,4,2020-01-02\nal,y,2,2020-03-04\ndi,x,5,2021-01-01\n")
    with stage(file, auto=True) as staged:
        assert staged.settings.times == {"RATED": "date"}
    saved = file.with_suffix(".toml")
    preview(file, node="User=user", link="Movie:RATED=film", weight="rating", save_mapping=saved)
    with pytest.warns(HetFSWarning, match="lacks options"):  # as a file that release 0.2.0 saved does
        preview(file, auto=True, save_mapping=saved)


def test_records_are_found_for_flags_too_and_in_each_page(table):
    pages = [{"meta": {"page": number}, "data": {"rows": [work]}} for number, work in enumerate(WORKS)]
    flags = {"node": "Paper=id", "link": "Author=authorships", "field": "author.id"}
    assert relationships(table(json.dumps(pages[0]), "t.json"), **flags) == {"A1 WROTE W1"}
    both = table("\n".join(map(json.dumps, pages)), "t.jsonl")
    assert relationships(both, records="data.rows", **flags) == {"A1 WROTE W1", "A1 WROTE W2"}
    with pytest.raises(HetFSError, match=r"--records.*data\.rows"):
        stage(both, records="data.row", **flags)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"gather": "tag"}, "--gather takes a new name"),
        ({"gather": "tag=tag_sea..tag_wax"}, "tag_wax"),
        ({"gather": "year=tag_*"}, 'has a column "year" already'),
        ({"format": "basket"}, "--format.*baskets"),
        ({"weight": "tag[].amount"}, "--weight.*amount"),
        ({"link_if": "title"}, "is not a number, yes or no"),
        ({"time": "tag"}, "--time takes a column that is stored as a property"),
    ],
)
def test_mistakes_name_the_cause(table, options, message):
    flags = {"node": "Movie=title", "link": "Tag=tag", "gather": "tag=tag_*"}
    if "year" in options.get("gather", ""):
        flags["link"] = "Tag=year"
    with pytest.raises(HetFSError, match=message):
        stage(table(SHAPES["one_hot.csv"][0]), **flags | options)
