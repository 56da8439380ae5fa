"""Loading a SQL database: SQLite, and a real PostgreSQL."""

import csv
import sqlite3
import traceback
from collections import Counter
from contextlib import closing

import psycopg
import pytest
import sqlalchemy
import sqlalchemy.dialects.postgresql

from helpers.postgresql import PASSWORD, postgresql_server
from helpers.staging import contents, preview
from hetfs_neo4j.errors import HetFSError
from hetfs_neo4j.loading import stage
from hetfs_neo4j.loading.readers import table_for_reading
from hetfs_neo4j.loading.tables import open_source, sql

ODD = 'odd" %s :x; DROP TABLE team'
SCHOOL = """
CREATE TABLE team (nr int PRIMARY KEY, short text UNIQUE, badge {blob}, budget numeric(9, 2), founded timestamp);
CREATE TABLE pupil (nr int PRIMARY KEY, mentor int REFERENCES pupil (nr), cheers text REFERENCES team (short));
CREATE TABLE game (host int REFERENCES team, visitor int REFERENCES team, score int, PRIMARY KEY (host, visitor));
CREATE TABLE room (house text, nr int, seats int, PRIMARY KEY (house, nr));
CREATE TABLE desk (nr int PRIMARY KEY, b int, a text, FOREIGN KEY (b, a) REFERENCES room (nr, house));
CREATE TABLE health (who int PRIMARY KEY REFERENCES pupil, height int, password text);
CREATE TABLE "odd"" %s :x; DROP TABLE team" ("select" int PRIMARY KEY, "a%b :c" int REFERENCES team);
CREATE TABLE unused (nr int PRIMARY KEY);
CREATE VIEW big_rooms AS SELECT house, seats FROM room;
INSERT INTO team VALUES (1, 'A', 'ab', 10.50, '2001-02-03 00:00:00'), (2, 'B', NULL, 7, NULL);
INSERT INTO pupil VALUES (11, NULL, 'B'), (12, 11, 'B');
INSERT INTO game VALUES (1, 2, 3), (2, 1, 5);
INSERT INTO room VALUES ('east', 1, 20), ('west', 1, 30);
INSERT INTO desk VALUES (21, 1, 'west');
INSERT INTO health VALUES (12, 150, 'x');
INSERT INTO "odd"" %s :x; DROP TABLE team" VALUES (31, 2);
"""
SCHOOL_GRAPH = {
    ("Team", "1"): {"short": "A", "budget": 10.5, "founded": "2001-02-03 00:00:00"},
    ("Team", "2"): {"short": "B", "budget": 7.0},
    ("Pupil", "11"): {},
    ("Pupil", "12"): {"height": 150},
    ("Room", "east (1)"): {"house": "east", "nr": 1, "seats": 20},
    ("Room", "west (1)"): {"house": "west", "nr": 1, "seats": 30},
    ("Desk", "21"): {},
    ("OddSXDropTeam", "31"): {},
    ("12", "HAS_MENTOR", "11"): {},
    ("11", "HAS_CHEERS", "2"): {},
    ("12", "HAS_CHEERS", "2"): {},
    ("1", "GAME", "2"): {"score": 3},
    ("2", "GAME", "1"): {"score": 5},
    ("21", "HAS_ROOM", "west (1)"): {},
    ("31", "HAS_A_B_C", "2"): {},
}


@pytest.fixture(scope="module")
def port():
    with postgresql_server() as port:
        yield port


@pytest.fixture
def postgresql(port, monkeypatch):
    """Empty the server's database, and give its URL, with no password, and a connection that can write."""
    monkeypatch.setenv(sql.PASSWORD_VARIABLE, PASSWORD)
    url = f"postgresql://tester@127.0.0.1:{port}/postgres"
    with psycopg.connect(url, password=PASSWORD, autocommit=True) as connection:
        connection.execute("DROP SCHEMA IF EXISTS public, sales CASCADE; CREATE SCHEMA public")
        yield url, connection


@pytest.fixture
def school_file(tmp_path):
    file = tmp_path / "a #1?.db"
    with closing(sqlite3.connect(file)) as connection:
        connection.executescript(SCHOOL.format(blob="blob") + "CREATE VIRTUAL TABLE words USING fts5(body);")
    return file


def test_declared_keys_in_sqlite(school_file, tmp_path):
    before = school_file.read_bytes()
    assert contents(school_file, auto=True, save_mapping=tmp_path / "m.toml") == SCHOOL_GRAPH
    assert contents(tmp_path / "m.toml") == contents(tmp_path / "m.toml", school_file) == SCHOOL_GRAPH
    assert {"Left out (a view): big_rooms.", "Left out (empty): unused."} < set(
        preview(school_file, auto=True).assumptions
    )
    assert ("east", "HAS_SIZE", "20") in contents(school_file, table="big_rooms", node="House=house", link="Size=seats")
    assert school_file.read_bytes() == before
    assert contents(f"sqlite:///{school_file.rename(tmp_path / 'b')}", auto=True) == SCHOOL_GRAPH


def test_declared_keys_in_postgresql(postgresql, tmp_path):
    url, connection = postgresql
    connection.execute(SCHOOL.format(blob="bytea"))
    with_password = url.replace("@", f":{PASSWORD.replace('@', '%40')}@")
    assert contents(with_password, auto=True, save_mapping=tmp_path / "m.toml") == SCHOOL_GRAPH
    assert f'source = "{url}"' in (tmp_path / "m.toml").read_text()
    assert contents(tmp_path / "m.toml") == SCHOOL_GRAPH
    assert set(preview(url, auto=True, table=[ODD, "TEAM"]).labels) == {"OddSXDropTeam", "Team"}


def test_schemas_partitions_and_types_of_postgresql(postgresql):
    url, connection = postgresql
    connection.execute(
        """CREATE SCHEMA sales;
        CREATE TABLE item (id uuid PRIMARY KEY, tags text[], until date, more jsonb, words tsvector, is_new boolean);
        CREATE TABLE price (id int PRIMARY KEY, item_id uuid REFERENCES item, span interval) PARTITION BY RANGE (id);
        CREATE TABLE low_price PARTITION OF price FOR VALUES FROM (0) TO (9);
        CREATE TABLE sales.shop (id int PRIMARY KEY, best uuid REFERENCES public.item);
        INSERT INTO item VALUES (md5('a')::uuid, '{tea,jam}', 'infinity', '{"a": 1}', 'tea', true);
        INSERT INTO price VALUES (1, md5('a')::uuid, '2 days');
        INSERT INTO sales.shop VALUES (1, md5('a')::uuid)"""
    )
    graph, item = contents(url, auto=True), "0cc175b9-c0f1-b6a8-31c3-99e269772661"
    assert graph["Item", item] == {"until": "infinity", "is_new": True}
    assert {(item, "TAGGED", "jam"), ("1", "HAS_ITEM", item)} < graph.keys()
    summary = preview(url, auto=True)
    assert set(summary.labels) == {"Item", "Tag", "Price"}
    assert "Left out (in another schema): sales.shop." in summary.assumptions
    assert ("1", "HAS_BEST", item) in contents(url, auto=True, table=["item", "sales.*"])


def test_postgresql_is_only_read_and_in_batches(postgresql):
    url, connection = postgresql
    connection.execute(
        f"""CREATE SEQUENCE counter; CREATE VIEW writes AS SELECT nextval('counter') AS id;
        CREATE VIEW long AS SELECT 1 / ({3 * sql.BATCH_ROWS} - n) AS id FROM generate_series(1, 99999) AS n"""
    )
    with pytest.raises(HetFSError, match=r'table "writes".*read-only transaction'):
        stage(url, auto=True, table="writes")
    with closing(open_source(url)) as source:
        rows = source.tables()[0].rows(table_for_reading({}), everything=True)
        assert next(rows).line == 1  # so the row that fails has not been fetched
        with pytest.raises(HetFSError, match="division by zero"):
            list(rows)


def test_no_password_is_shown(postgresql, monkeypatch):
    url, connection = postgresql
    connection.execute(SCHOOL.format(blob="bytea"))
    monkeypatch.delenv(sql.PASSWORD_VARIABLE)
    for given, message in [
        (url, "password in HETFS_SQL_PASSWORD"),
        (url.replace("@", ":s3cret@"), "authentication failed"),
        (f"{url}?password={PASSWORD.replace('@', '%40')}", "--auto"),
        (f"{url}?password=s3cret@127.0.0.1", "signs such as @"),
        (url.replace("@", ":s3cret@x@"), "signs such as @"),
        (url.replace("@", ":s3cret@").replace("//", "/"), "not a database URL"),
        ("jdbc:" + url.replace("@", ":s3cret@"), "not a database URL"),
        (url.replace("@", ":s3cret@").replace("postgresql", "postgre"), "no SQL database"),
        (url.replace("@", ":s3cret@").replace("postgresql", "postgresql+pg8000"), "needs the driver pg8000"),
    ]:
        with pytest.raises(HetFSError, match=message) as raised:
            stage(given)
        assert "s3cret" not in "".join(traceback.format_exception(raised.value, limit=0))


def test_a_missing_or_damaged_sqlite_file(tmp_path, school_file):
    with pytest.raises(HetFSError, match="There is no file"):
        stage(f"sqlite:///{tmp_path}/absent.db", auto=True)
    assert not (tmp_path / "absent.db").exists()
    school_file.write_bytes(school_file.read_bytes()[:200])
    with pytest.raises(HetFSError, match="as a SQLite database"):
        stage(school_file, auto=True)


def whole_graph(source):
    """Return a source's nodes, and its relationships with the labels of their ends."""
    with stage(source, auto=True) as staged:
        spool = staged.spool
        graph = {(label, key): values for label in staged.settings.keys for key, values in spool.nodes(label)}
        for link in spool.links:
            for forward, near, far, values in spool.relationships(link):
                graph[link, *((near, far) if forward else (far, near))] = values
        return graph, staged.settings


@pytest.mark.filterwarnings("ignore:The .* joins")
def test_chinook_is_the_same_from_sqlite_postgresql_and_csv_files(data, postgresql, tmp_path):
    url, connection = postgresql
    file = data / "chinook" / "Chinook_Sqlite.sqlite"
    schema = sqlalchemy.MetaData()
    sqlite = sqlalchemy.create_engine(f"sqlite:///file:{file}?mode=ro&uri=true", poolclass=sqlalchemy.NullPool)
    schema.reflect(sqlite)
    row_counts = {}
    with sqlite.connect() as reader:
        for table in schema.sorted_tables:
            for column in table.columns:
                is_text = isinstance(column.type, sqlalchemy.String)
                column.type = sqlalchemy.Text() if is_text else column.type.as_generic()
            create = sqlalchemy.schema.CreateTable(table).compile(dialect=sqlalchemy.dialects.postgresql.dialect())
            connection.execute(str(create))
            rows = reader.exec_driver_sql(f"SELECT * FROM {table.name}").all()
            with connection.cursor().copy(f'COPY "{table.name}" FROM STDIN') as copy:
                for row in rows:
                    copy.write_row(row)
            with (tmp_path / f"{table.name}.csv").open("w", encoding="utf-8", newline="") as stream:
                csv.writer(stream).writerows([table.columns.keys(), *rows])
            row_counts[table.name] = len(rows)
    graph, settings = whole_graph(file)
    assert whole_graph(url) == (graph, settings)
    assert whole_graph(tmp_path) == (graph, settings)
    counts = Counter(getattr(key[0], "type", key[0]) for key in graph)
    names = {"InvoiceLine": "INVOICE_LINE", "PlaylistTrack": "HAS_TRACK"}
    assert {table: counts[names.get(table, table)] for table in row_counts} == row_counts
    assert (counts["REPORTS_TO"], counts["HAS_SUPPORT_REP"], counts["HAS_ALBUM"]) == (7, 59, 3503)
