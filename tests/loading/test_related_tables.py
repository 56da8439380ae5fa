"""Guessing one graph for several tables that declare no keys, from each kind of source."""

import json
import tempfile
import zipfile

import pandas as pd
import pytest

from helpers.schemas import foreign_keys, make_tables, write_csv_files
from helpers.staging import contents, preview
from hetfs_neo4j.errors import HetFSError, HetFSWarning
from hetfs_neo4j.loading import NeedsFlags, stage
from hetfs_neo4j.loading.guessing.related.layout import lay_out
from hetfs_neo4j.loading.guessing.related.selection import sample_tables
from hetfs_neo4j.loading.tables import open_source, packed

# Each has the tables that should become relationships, and then the schema.
SCHEMAS = {
    "traders": """order-details employee-territories
        customers 30: customerID=code companyName=name city=word region=word
        employees 9: employeeID=id lastName=name extension notes=prose reportsTo>employees?
        employee-territories 25: employeeID>employees territoryID>territories!
        order-details 200: orderID>orders productID>products unitPrice=price quantity
        orders 80: orderID=id customerID>customers employeeID>employees orderDate=date shipVia>shippers
        products 40: productID=id productName=name unitsOnOrder reorderLevel orders sort_order
        shippers 5: shipperID=id companyName=name
        territories 25: territoryID=id territoryDescription=name""",
    "rentals": """film_actor
        actor 30: actor_id=id first_name=word last_name=word
        film 40: film_id=id title=name language_id>language original_language_id>language? rental_duration
        film_actor 90: actor_id>actor film_id>film last_update=date
        film_text 40: film_id>film! title=name description=prose
        language 5: language_id=id name=name
        rental 100: rental_id=id film_id>film staff_id>staff store_id>store
        staff 5: staff_id=id last_name=name store_id>store
        store 5: store_id=id manager_staff_id>staff!""",
    "market": """my_order_items_dataset
        my_order_items_dataset 90: order_id>my_orders_dataset order_item_id product_id>my_products_dataset price=price
        my_order_payments_dataset 70: order_id>my_orders_dataset payment_sequential payment_value=price
        my_orders_dataset 60: order_id=code user_id>users order_number
        my_products_dataset 40: product_id=code product_photos_qty""",
    "warehouse": """lineitem
        customer 30: c_custkey=id c_name=name
        lineitem 100: l_orderkey>orders l_partkey>part l_linenumber l_quantity
        orders 40: o_orderkey=id o_custkey>customer o_shippriority
        part 30: p_partkey=id p_name=name""",
    "blog": """follows blog_post_tags
        auth_user 20: id=id username=name posts
        blog_post 40: id=id title=name author_id>auth_user parent_id>blog_post? num_tags
        blog_post_tags 12: id=id post_id>blog_post! tag_id>blog_tag
        blog_tag 10: id=id name=name
        follows 30: follower_id>auth_user followee_id>auth_user
        profiles 20: id=id user_id>auth_user! bio=prose""",
    "airline": """
        airlines 6: carrier=code name=name
        airports 20: faa=code name=name altitude
        planes 20: tailnum=code seats
        flights 100: day carrier>airlines tailnum>planes origin>airports dest>airports distance""",
    "league": """edges
        teams 10: id=id name=name players
        players 40: id=id name=name team>teams number
        matches 40: id=id home_team_id>teams away_team_id>teams home_score
        edges 60: source>players target>players weight""",
}
SHOP = {
    "customers": {"id": [1, 2], "name": ["Ann", "Bo"]},
    "products": {"id": [5, 6], "title": ["Tea", "Jam"], "tags": ["hot|leaf", "hot"], "parent_id": [None, 5]},
    "product_details": {"product_id": [5, 6, 99], "title": ["Thé", "Confiture", "Sel"]},
    "ratings": {"product_id": [5, 6, 6, 99], "customer_id": [1, 1, 2, 2], "rating": [4, 2, 5, 1], "note": list("abcd")},
}
SHOP_GRAPH = {
    ("Customer", "1"): {"name": "Ann"},
    ("Customer", "2"): {"name": "Bo"},
    ("Product", "5"): {"title": "Tea", "product_details_title": "Thé"},
    ("Product", "6"): {"title": "Jam", "product_details_title": "Confiture"},
    ("Tag", "hot"): {},
    ("Tag", "leaf"): {},
    ("5", "TAGGED", "hot"): {},
    ("5", "TAGGED", "leaf"): {},
    ("6", "TAGGED", "hot"): {},
    ("6", "HAS_PARENT", "5"): {},
    ("1", "RATED", "5"): {"rating": 4, "note": "a"},
    ("1", "RATED", "6"): {"rating": 2, "note": "b"},
    ("2", "RATED", "6"): {"rating": 5, "note": "c"},
}


def frames(tables):
    return {name: pd.DataFrame(columns) for name, columns in tables.items()}


@pytest.fixture
def shop(tmp_path):
    folder = write_csv_files(frames(SHOP), tmp_path / "shop")
    (folder / "README.txt").write_text("About, in short\nthe shop, and more\n")
    (folder / "notes.txt").write_text("Ask Ann about these.\n")
    (folder / "returns.csv").write_text("return_id,product_id\n")
    (folder / "logo.png").write_bytes(b"\x89PNG\r\n")
    return folder


def zipped(folder, file):
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for part in folder.iterdir():
            archive.write(part, f"export/{part.name}")
        archive.writestr("__MACOSX/export/._ratings.csv", b"\x00\x05")
    return file


@pytest.mark.parametrize("name", SCHEMAS)
def test_foreign_keys_are_found_and_no_others(name, tmp_path):
    join_tables, schema = SCHEMAS[name].split("\n", 1)
    source = open_source(write_csv_files(make_tables(schema), tmp_path / name))
    tables = lay_out(sample_tables(source.tables(), {}, {}), {}, are_named=False)
    assert foreign_keys(schema) == {
        (table.table.stem, *reference.columns, reference.target and reference.target.table.stem)
        for table in tables
        for reference in (*table.references, *filter(None, [table.extends]))
    }
    assert {table.table.stem for table in tables if table.becomes == "relationships"} == set(join_tables.split())


def test_every_source_gives_one_graph_and_a_mapping_that_loads_again(shop, tmp_path):
    with pd.ExcelWriter(tmp_path / "shop.xlsx") as workbook:
        for name, frame in frames(SHOP).items():
            frame.to_excel(workbook, sheet_name=name, index=False)
    records = {name: json.loads(frame.to_json(orient="records")) for name, frame in frames(SHOP).items()}
    (tmp_path / "shop.json").write_text(json.dumps({"version": 2, "empty": [], **records}))
    files = [shop, zipped(shop, tmp_path / "shop.zip"), tmp_path / "shop.xlsx", tmp_path / "shop.json"]
    for number, source in enumerate([*files, frames(SHOP)]):
        saved = tmp_path / f"{number}.toml"
        assert contents(source, auto=True, save_mapping=saved) == SHOP_GRAPH
        assert contents(saved, source) == SHOP_GRAPH
        assert source not in files or contents(saved) == SHOP_GRAPH
    with pytest.raises(HetFSError, match="exists, with other content"):
        stage(shop, auto=True, save_mapping=saved)


def test_the_report_shows_the_graph_and_what_points_to_nothing(shop):
    summary = preview(shop, auto=True)
    assert "(:Customer)-[:RATED]->(:Product) from customer_id and product_id; weight: rating; keeps note" in str(
        summary
    )
    assert summary.dangling == 2
    assert {
        'In 1 row of ratings.csv, "product_id" names no row of products.csv.',
        "Left out (documentation): README.txt.",
        "Left out (not named like a table): logo.png.",
    } < set(summary.assumptions)
    with pytest.raises(NeedsFlags, match=r"(?s)is a folder.*\(:Product\) by id.*--auto"):
        stage(shop)


def test_tables_are_chosen_or_left_out(shop):
    assert set(preview(shop, auto=True, skip_table="customers").types) == {"TAGGED", "HAS_PARENT"}
    assert set(preview(shop, auto=True, table="products,RATINGS").labels) == {"Product", "Tag", "Customer"}
    assert ("Person", "Ann") in contents(shop, table="cust*", node="Person=name")
    for source, options, message in [
        (shop, {"table": "prodcts"}, 'Did you mean "products"'),
        (shop, {"skip_table": "*"}, "nothing to load"),
        (shop, {"link": "Tag=tags"}, "--link takes one table.*--table"),
        (shop / "ratings.csv", {"table": "ratings"}, "this is one"),
    ]:
        with pytest.raises(HetFSError, match=message):
            stage(source, auto=True, **options)


def test_a_name_without_the_values_is_no_link():
    tables = frames({"customers": SHOP["customers"], "orders": {"id": [1, 2, 3], "customer_id": [7, 8, 8]}})
    with pytest.warns(HetFSWarning, match='"customer_id" in orders is not linked'):
        staged = stage(tables, auto=True)
    with staged:
        assert "no relationship" in staged.refusal_if_empty
        assert dict(staged.spool.nodes("Order"))["1"] == {"customer_id": 7}


def test_references_by_names_in_lists_and_by_several_columns():
    graph = contents(
        frames(
            {
                "authors": {"id": [1, 2], "name": ["Al Roe", "Di Fox"]},
                "topics": {"id": [3, 4], "name": ["Sea", "War"]},
                "books": {"id": [7, 8], "title": ["Up", "Ran"], "author": ["Di Fox", "N/A"], "topic_ids": ["3|4", "4"]},
                "shelves": {"aisle": ["x", "x", "y"], "level": [1, 2, 1], "width": [9, 9, 9]},
                "copies": {"id": [5, 6], "aisle": ["x", "y"], "level": [2, 1]},
            }
        ),
        auto=True,
    )
    assert {key for key in graph if len(key) == 3} == {
        *(("2", "WROTE", "7"), ("7", "HAS_TOPIC", "3"), ("7", "HAS_TOPIC", "4"), ("8", "HAS_TOPIC", "4")),
        *(("5", "HAS_SHELF", "x (2)"), ("6", "HAS_SHELF", "y (1)")),
    }


def test_parts_of_one_table_and_a_weight_that_turns_negative(tmp_path):
    parts = {
        f"sales_{year}": {"customer_id": [1, 2], "product_id": [product] * 2, "quantity": [2, quantity]}
        for year, product, quantity in ((2023, 5, 1), (2024, 6, -3))
    }
    folder = write_csv_files(frames({"customers": SHOP["customers"], **parts}), tmp_path / "shop")
    graph = contents(folder, auto=True, save_mapping=tmp_path / "m.toml")
    assert (graph["1", "SALE", "5"], graph["2", "SALE", "6"]) == ({"quantity": 2}, {"quantity": -3})
    assert contents(tmp_path / "m.toml") == graph


def test_a_zip_is_limited_and_leaves_no_files(shop, tmp_path, monkeypatch):
    scratch = tmp_path / "a" / "b"
    scratch.mkdir(parents=True)
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    file = tmp_path / "shop.zip"
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("../../customers.csv", (shop / "customers.csv").read_text())
        archive.writestr(f"{tmp_path}/a/ratings.csv", (shop / "ratings.csv").read_text())
    assert ("1", "RATED", "5") in contents(file, auto=True)
    assert list((tmp_path / "a").rglob("*")) == [scratch]
    file.write_bytes(file.read_bytes().replace(b"Ann", b"Amy"))
    with pytest.raises(HetFSError, match="cannot be unpacked: Bad CRC"):
        stage(file, auto=True)
    monkeypatch.setattr(packed, "LARGEST_ZIP", 50)
    with pytest.raises(HetFSError, match="more than 50 bytes"):
        stage(file, auto=True)
    assert not list(scratch.iterdir())


def test_movielens_joins_its_four_tables(data):
    with pytest.warns(HetFSWarning, match="TAGGED"):
        staged = stage(data / "ml-latest-small" / "ml-latest-small.zip", auto=True)
    with staged:
        findings = staged.spool.findings
        assert (findings.nodes["Movie"], findings.nodes["User"], findings.dangling.count) == (9742, 610, 0)
        assert (findings.relationships["RATED"], findings.relationships["TAGGED"]) == (100_836, 1775)
        assert next(staged.spool.nodes("Movie"))[1] == {"title": "Toy Story (1995)", "imdbid": "0114709", "tmdbid": 862}
        assert staged.settings.times["RATED"] == "timestamp"


def test_repeated_rows_units_and_totals_do_not_hide_a_key(tmp_path):
    (tmp_path / "products.csv").write_text("id,name,price\n,,EUR\n5,Tea,2\n5,Tea,2\n6,Jam,3\nTotal,,7\n")
    (tmp_path / "likes.csv").write_text("user,product_id\nann,5\nann,6\n")
    (tmp_path / "failed.csv").write_text("")
    assert contents(tmp_path, auto=True).keys() == {
        *(("Product", "5"), ("Product", "6"), ("User", "ann")),
        *(("ann", "LIKED", "5"), ("ann", "LIKED", "6")),
    }


def test_a_join_table_names_its_other_end_and_its_type():
    tables = {
        "shops": {"id": [1, 2, 3], "name": ["East", "West", "Pier"]},
        "shop_category": {"shop": [1, 1, 2, 3], "category": [40, 41, 40, 42], "checked": [1, 1, 1, 1]},
        "user_visited_shops": {"user_id": [7, 7, 8], "shop_id": [1, 2, 2]},
        "user_friends": {"user_id": [7, 8, 7], "friend_id": [8, 7, 9]},
    }
    summary = preview(frames(tables), auto=True)
    assert set(summary.labels) == {"Shop", "Category", "User"}
    assert set(summary.types) == {"HAS_CATEGORY", "VISITED", "FRIEND"}


def test_a_row_that_points_to_nothing_is_shown_once():
    tags = {"customer_id": [1, 2, 2, 1], "product_id": [5, 6, 99, 6], "tag": ["dry", "wet", "dry", "raw"]}
    summary = preview(frames({"products": {"id": [5, 6], "title": ["Tea", "Jam"]}, "tags": tags}), auto=True)
    assert (summary.dangling, len(summary.dangling_examples)) == (2, 1)


def test_a_column_gives_no_types_if_a_row_below_the_sample_lacks_one():
    rows = range(10_001)
    edges = {
        "source": [row % 200 for row in rows],
        "target": [row // 200 for row in rows],
        "relation": [("knows", "helps")[row % 2] for row in rows[1:]] + [None],
    }
    nodes = {"id": range(200), "name": [f"n{number}" for number in range(200)]}
    assert set(preview(frames({"people": nodes, "edges": edges}), auto=True).types) == {"LINKED_TO"}
