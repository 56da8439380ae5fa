import httpx


def test_classify_cluster_and_map_answer_as_the_methods_do(films, live, from_file):
    graph, _ = films
    expected = graph.cluster("Movie", groups=2)
    for address in (live, from_file):
        answer = httpx.get(f"{address}api/cluster?label=Movie&groups=2").json()
        assert answer["groups"] == expected.attrs["groups"]
        assert [row["group"] for row in answer["rows"]] == [*expected["group"].dropna(), None]
        drawn = httpx.get(f"{address}api/map?label=Movie&property=year&size=4").json()
        assert (drawn["total"], drawn["unplaced"], len(drawn["nodes"])) == (6, 1, 4)
        assert all(node["value"] == 1990 + int(node["key"][1]) for node in drawn["nodes"])
    assert httpx.get(f"{live}api/classify?target=Movie.year&format=csv").text == "label,key,name,value,confidence\n"
    refused = httpx.get(f"{live}api/map?label=Movi")
    assert (refused.status_code, refused.json()["parameter"]) == (400, "label")
