from markdown_it import MarkdownIt

# Names are all that a valid program can get into a hover, but for the comments within an `ensure`.
TEXT = """\
thread __s__ { _a_: @1 _x_ = 1; }
thread www { _b_: @1 __y__ = _x_; }
assert _order_: _a_ before _b_;
ensure __y__ /* <img src=x> [go](command:x) **b** `c` \x1b[31m //@1@// \u2028 */ == 1;
"""


def test_a_hover_has_no_markup_from_the_file(edit):
    file = edit(TEXT)
    for place in ("_a_", "assert", "ensure"):
        html = MarkdownIt().render(file.hover(place))
        assert "_x_" in html and "<em>" not in html and "<img" not in html and "\x1b" not in html
        assert html.count("<a ") == html.count('<a href="command:tickproof.showTimeline?')
        assert "<strong>y" not in html and "<strong>b" not in html and "<strong>s" not in html
    assert "&lt;img src=x&gt; [go](command:x) **b**" in html


def test_an_inserted_comment_leaves_the_program_as_it_was(edit):
    file = edit(TEXT).act("ensure", "Insert the counterexample").sync()
    assert file.state == "violated"
    added = file.text.split("before _b_;\n")[1].split("\nensure")[0]
    assert "<img src=x>" in added
    assert all(line.startswith("// ") and line.isprintable() for line in added.splitlines())
    assert file.act("\n‸ensure", "Remove").text == TEXT
