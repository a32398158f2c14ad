"""An auditor's way through the drill-down, for a stored page and for a served one."""

import hashlib


def trace_mass_lapse(page, run, *, by_keyboard):
    """Go from the first screen to the portfolio "term" and its file's hash, and back."""
    shown, width = page.locator(".breakdown:visible"), page.viewport_size["width"]

    def follow(link):
        if by_keyboard:
            for _ in range(page.get_by_role("link").count()):
                page.keyboard.press("Tab")
                if link.evaluate("link => link === document.activeElement"):
                    break
            page.keyboard.press("Enter")
        else:
            link.click()
        assert page.evaluate("document.documentElement.scrollWidth") <= width

    def go_to(name):
        follow(shown.get_by_role("link", name=name, exact=True).last)
        assert 0 <= shown.locator("h2").bounding_box()["y"] < 200

    headline = page.locator(".key-figures a")
    if run.results.solvency:
        follow(headline.first)
        go_to("SCR")
        go_to("Life")
    else:
        follow(headline.last)
    go_to("Mass lapse")
    term = run.results.portfolios["term"]
    assert f"term\t{term.life_losses['lapse_mass']:,.0f}" in shown.inner_text()
    assert "Life underwriting risk" in shown.locator(".trail").inner_text()
    go_to("term")
    go_to("Assumptions and input files")
    name = next(each.value for each in term.assumptions if each.key == "policies")
    stored = (run.folder / "inputs" / name).read_bytes()
    assert hashlib.sha256(stored).hexdigest() in shown.inner_text()
    page.go_back()
    go_to("Best estimate")
    follow(shown.get_by_role("link", name="Back to the report"))
    assert page.locator(".key-figures").first.is_visible()
    assert shown.count() == 0
