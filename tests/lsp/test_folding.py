from tests.lsp.programs import LOOPS


def folds(file):
    return [(each["startLine"], each["endLine"], each.get("kind")) for each in file.ask("foldingRange")]


def test_blocks_fold_with_or_without_a_syntax_error(edit):
    expected = [(0, 4, None), (1, 3, None), (6, 11, None), (8, 10, None)]
    assert folds(edit(LOOPS)) == folds(edit(LOOPS.replace("x = 1;", "x = = ("))) == expected


def test_comments_in_a_row_fold_but_annotations_do_not(edit):
    text = "// one\n// two\n\n/* three\n*/\nthread t { \n//@1@// skip;\n//@1@// skip; }"
    assert folds(edit(text)) == [(0, 1, "comment"), (3, 4, "comment"), (5, 6, None)]
