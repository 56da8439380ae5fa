"""Files that the usual libraries get wrong, which is why the readers have code of their own for them.

If a library starts to read all of its files rightly, its tests here fail, and the readers can use it instead.
"""

import io

import ijson
import pytest
from charset_normalizer import from_bytes

from hetfs_neo4j.loading.readers import json_array, table_for_reading
from hetfs_neo4j.loading.readers.code_pages import guess_encoding


def titles_by_our_reader(text):
    rows = json_array.read(io.StringIO(text), "films.json", table_for_reading({}), everything=True)
    return [row.cells["title"] for row in rows if not row.problem]


def titles_by_ijson(text):
    prefix = "item" if text.startswith("[") else ""
    try:
        return [str(film["title"]) for film in ijson.items(io.BytesIO(text.encode()), prefix, multiple_values=True)]
    except ijson.JSONError:
        return None


@pytest.mark.parametrize(
    ("text", "titles"),
    [
        pytest.param('[{"title": "Alien", "rating": NaN}]', ["Alien"], id="NaN, as Python's json module writes it"),
        pytest.param('[{"title": "Alien\t3"}]', ["Alien\t3"], id="a raw tab"),
        pytest.param('[{"title": 1e5}]', ["1e5"], id="a number that is a key"),
        pytest.param('{"title": "Alien"}\n{"title": Heat}\n{"title": "Up"}', ["Alien", "Up"], id="one bad line"),
    ],
)
def test_json_that_ijson_misreads(text, titles):
    assert titles_by_our_reader(text) == titles
    assert titles_by_ijson(text) != titles


def test_short_tables_whose_encoding_charset_normalizer_misjudges():
    titles = {
        "gbk": "红高粱\n花样年华",
        "cp1251": "Сталкер\nИди и смотри",
        "big5": "悲情城市\n臥虎藏龍",
        "cp1252": "Ação",
    }
    tables = {f"title\n{text}\n": f"title\n{text}\n".encode(encoding) for encoding, text in titles.items()}
    assert all(data.decode(guess_encoding(data)) == text for text, data in tables.items())
    assert any(str(from_bytes(data).best()) != text for text, data in tables.items())
