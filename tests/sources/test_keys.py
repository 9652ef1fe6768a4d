"""Keys, domains and references that nobody declared."""

import pytest


@pytest.mark.parametrize(
    ("heading", "first", "key"),
    [
        ("birds(id, x)", "range * 7", ("id",)),
        ("birds(BirdId, x)", "range", ("BirdId",)),
        ("birds(bird, x)", "'b' || range", ("bird",)),
        ("birds(ring, x)", "'r' || range", ("ring",)),
        ("birds(tag_id, x)", "range", ("tag_id",)),
        ("birds(id, x)", "range / 7", ()),
        ("birds(id, x)", "range % 20", ()),
        ("birds(paid, x)", "range * range", ()),
        ("scores(score, x)", "range", ()),
        ("birds(story, x)", "'it was seen on the day numbered ' || range", ()),
    ],
)
def test_only_an_evident_identifier_is_the_key(table, read, heading, first, key):
    table(heading, f"SELECT {first}, range % 3 FROM range(30)")
    assert read(heading.partition("(")[0]).catalog.sources[0].key == key


def test_constraints_come_before_names(duck, read):
    duck.execute("""
        CREATE TABLE towns (code INT PRIMARY KEY, id INT, height DOUBLE);
        CREATE TABLE people (id INT PRIMARY KEY, born INT REFERENCES towns (code));
        CREATE TABLE visits (who INT REFERENCES people (id), place INT REFERENCES towns (code));
        INSERT INTO towns VALUES (10, 1, 0.5), (20, 2, 1.5);
        INSERT INTO people VALUES (1, 10), (2, 10);
        INSERT INTO visits VALUES (1, 10), (1, 20), (2, 20);
    """)
    model = read("towns, people, visits")
    assert model.keys == {"towns": ("code",), "people": ("id",), "visits": ("who", "place")}
    assert model.kinds["born"] == "REFERENCE"
    assert model.domains("born") == model.domains("visits") == ["people", "code"]


@pytest.fixture
def cinema(table):
    table("users(id, age)", "(1, 30.5), (2, 40.5), (3, 50.5)")
    table("movies(id, length)", "(1, 90.5), (2, 100.5)")
    table("ratings(user_id, movie_id, stars)", "(1, 1, 5), (1, 2, 4), (2, 1, 3), (9, 1, 3)")


@pytest.mark.parametrize("key", ["", "KEY (user_id, movie_id)", "KEY (user_id AS user, movie_id)"])
def test_the_id_habit_joins_domains_and_two_ids_do_not(cinema, read, key):
    model = read(f"users, movies, ratings {key}")
    assert model.domains("stars") == model.domains("age") + model.domains("length")
    assert list(model.entities.values()) == [[1, 2, 3, 9], [1, 2]]


def test_references_that_repeat_leave_a_table_without_a_key(duck, cinema, read):
    duck.execute("INSERT INTO ratings VALUES (1, 1, 2)")
    model = read("users, movies, ratings")
    assert model.keys["ratings"] == ()
    assert model.domains("user_id") == ["ratings", "users"]
    assert model.relation("user_id").keys.tolist() == [[0, 1, 2, 3, 4], [0, 0, 0, 1, 3]]


def test_a_reference_from_several_keys_is_a_category_and_says_why(cinema, table, read):
    table("t(a, b, user_id)", "(1, 1, 2), (1, 2, 3)")
    info = read("users, t KEY (a, b)").info("user_id")
    assert info.kind == "CATEGORY"
    assert "one key column" in info.reason


def test_a_name_without_the_values_is_no_reference(cinema, table, read):
    table("t(id, user)", "(1, 'root'), (2, 'guest')")
    assert read("users, t").kinds["user"] == "CATEGORY"


def test_amounts_named_like_a_table_are_no_references(table, read):
    table("orders(id, x)", "SELECT range, range / 7 FROM range(100)")
    table("ratings(id, y)", "SELECT range, range / 7 FROM range(100)")
    table("t(id, num_orders, rating)", "SELECT range, range + 5, range % 5 + 1 FROM range(50)")
    assert set(read("orders, ratings, t").kinds.values()) == {"REAL", "ORDINAL"}


def test_whole_floats_refer_to_integer_keys(cinema, table, read):
    table("t(id, user_id)", "(1, 2::DOUBLE), (2, 'nan'::DOUBLE)")
    assert read("users, t").cells("user_id") == {(1, 2): 1}


def test_integer_and_text_keys_meet_as_text(table, read):
    table("a(k, x)", "(7, 0.5), (8, 0.5)")
    table("b(k, y)", "('7', 0.5), ('007', 0.5)")
    assert read("a KEY (k), b KEY (k)").entities == {"k": ["007", "7", "8"]}


def test_different_names_after_as_stay_apart(table, read):
    table("a(k, x)", "(1, 0.5)")
    table("b(k, y)", "(1, 0.5)")
    assert list(read("a KEY (k AS p), b KEY (k AS q)").entities) == ["p", "q"]


def test_a_requested_reference_makes_a_domain_unless_it_holds_keys(table, read):
    table("staff(name, floor, boss)", "('ann', 3, NULL), ('bo', 1, 'ann'), ('cy', 3, 'ann')")
    model = read("staff KEY (name) TYPES (floor REFERENCE, boss REFERENCE)")
    assert model.entities["floor"] == [1, 3]
    assert model.domains("boss") == ["name", "name"]


def test_a_source_without_relations_still_lists_entities(table, read):
    table("artists(id, name)", "(1, 'a'), (2, 'b'), (3, 'c')")
    table("albums(id, artist_id)", "(1, 1), (2, 1)")
    model = read("albums, artists")
    assert model.kinds == {"artist_id": "REFERENCE"}
    assert model.relation("artist_id").levels == 3


def load(duck, folder, names):
    for name in names.split(", "):
        duck.execute(f"CREATE TABLE {name} AS FROM read_csv(?)", [str(folder / f"{name}.csv")])


def test_a_music_shop_needs_no_declarations(duck, data, read):
    names = "Track, Album, Artist, Genre, MediaType, Playlist, PlaylistTrack"
    load(duck, data / "chinook", names)
    model = read(names)
    assert model.kinds == {
        **dict.fromkeys(["AlbumId", "MediaTypeId", "GenreId", "ArtistId"], "REFERENCE"),
        **dict.fromkeys(["Milliseconds", "Bytes"], "REAL"),
        "UnitPrice": "ORDINAL",
        "Composer": "CATEGORY",
        "PlaylistTrack": "BOOLEAN",
    }
    assert model.system.sizes == (3503, 347, 275, 25, 5, 18)
    assert model.domains("PlaylistTrack") == ["PlaylistId", "TrackId"]


def test_genes_need_no_declarations(duck, data, read):
    names = "genes, gene_class, gene_motif, interactions"
    load(duck, data / "genes", names)
    model = read(names)
    assert model.domains("gene_motif") == ["gene", "motif"]
    assert model.domains("type") == ["gene", "gene"]
    assert len(model.entities["gene"]) == 1243
