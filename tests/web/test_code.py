"""The Python and the commands that the explorer copies give the API's answer when they are run."""

import json
import shlex

import httpx
import pytest

from hetfs_neo4j.web.code import as_command, as_python
from hetfs_neo4j.web.parameters import Call

QUESTIONS = [
    "similar?node=m0&path=MAM&path=MDM%3D0.5&k=2&why=true",
    "similar?node=m0&node=m1&normalize=true&where=year>1992",
    "similar?node=m0&unweighted=1&contribution=DIRECTED=3",
    "similar?node=m0&normalize=false&unweighted=false&exclude_linked=false&semantics=1",
    "similar?node=-Four %26 'five'",
    "similar?node=m0&node=m2&unlike=-Four %26 'five'&path=MAM",
    "recommend?node=p1&type=ACTED_IN&why=true&weighted=true",
    "recommend?type=ACTED_IN&given=m0&given=m1&label=Person",
    "explain?a=m0&b=m1&path=MAM&k=1&other_label=Movie",
    "relate?a=p1&b=m4&steps=3&label=Person&other_label=Movie",
]


def rounded(text):
    return json.loads(text, parse_float=lambda number: f"{float(number):.9g}")


@pytest.mark.parametrize("question", QUESTIONS)
def test_the_copied_code_gives_the_same_answer(live, from_file, hetfs, capsys, question):
    with httpx.Client(trust_env=False, timeout=120) as client:
        for address in (live, from_file):
            answer, command, program = (
                client.get(f"{address}api/{question}&format={format}").raise_for_status().text
                for format in ("json", "command", "python")
            )
            expected = rounded(answer)
            assert expected
            _, verb, *words = shlex.split(command)
            assert rounded(hetfs(verb, "--format", "json", *words).out) == expected

            variables = {}
            exec(program, variables)
            result, printed = variables["result"], capsys.readouterr().out
            if verb == "explain":
                assert f"{result.score:.9g}" == expected["score"]
                assert all(tour["tour"] in printed for tour in expected["tours"])
            else:
                assert rounded(json.dumps(result.to_dict("records"))) == expected
                for row, line in zip(expected, printed.splitlines()[1:], strict=True):
                    assert all(row.get(column, "") in line for column in ("name", "path", "why"))


def test_a_switch_that_is_turned_off_stays_off_against_a_profile():
    call = Call("similar", ["m0"], {"profile": "cast", "normalize": False, "weighted": True})
    assert as_command(call, {}) == "hetfs similar m0 --profile cast --no-normalize --weighted\n"


def test_the_code_names_the_server_and_takes_the_password_from_the_environment(server, films, monkeypatch):
    uri, (user, password) = server
    monkeypatch.setenv("NEO4J_PASSWORD", password)
    program, variables = as_python(Call("similar", ["m0"], {}), {"uri": uri, "user": user}), {}
    exec(program, variables)
    assert password not in program
    assert list(variables["result"]["key"]) == list(films[0].similar("m0")["key"])
