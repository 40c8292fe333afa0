RENDERERS: dict = {}


def render_briefing(*a): ...


def write_configured(*a): ...
