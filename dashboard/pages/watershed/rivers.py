def river_card(view, compact):
    return None
