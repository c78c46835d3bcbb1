"""A hook for MkDocs: hand the docstrings' reStructuredText mathematics to MathJax."""

import re


def on_page_content(html, **_):
    html = re.sub(r"<p>\.\. math::(.*?)</p>", r'<div class="arithmatex">\\[\1\\]</div>', html, flags=re.S)
    return re.sub(r":math:<code>(.*?)</code>", r'<span class="arithmatex">\\(\1\\)</span>', html, flags=re.S)
