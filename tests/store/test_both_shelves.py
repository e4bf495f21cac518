from everstate.store import Author, Collection

THINGS = Collection("things", "things")
IN_A_BLOB = {"text": "x" * 400_000}


def test_the_row_that_a_large_restore_leaves_behind_does_not_hide_a_later_version(app):
    store, author = app.store(), Author("alice")
    version = store.write_one(author, lambda commit: commit.create(THINGS, "thing", {}))
    version = store.write_one(author, lambda commit: commit.delete(version))
    version = store.write_one(author, lambda commit: commit.update(version, IN_A_BLOB))
    store.write_one(author, lambda commit: commit.update(version, IN_A_BLOB))

    assert [found.number for found in store.listings.ever(THINGS)] == [4]
