// The timeline, as a Dash component. Its stops are radio buttons, so the arrow keys step along it.
(() => {
  function Timeline({ label, stretches, value, setProps }) {
    const h = React.createElement;
    const track = React.useRef();
    // Where the timeline is wider than the screen, the chosen stop stays in its middle.
    React.useLayoutEffect(() => {
      const { current } = track;
      const stop = current.querySelector("label:has(:checked)");
      if (stop) current.scrollLeft = stop.offsetLeft - (current.clientWidth - stop.offsetWidth) / 2;
    }, [value, stretches]);
    const stop = ([lead, text, full]) =>
      h(
        "label",
        { key: lead, title: full },
        h("input", {
          type: "radio",
          name: "timeline",
          value: lead,
          checked: lead === value,
          "aria-label": full,
          onChange: () => setProps({ value: lead }),
        }),
        text,
      );
    const stretch = ([title, stops]) =>
      h("div", { key: title, style: { flexGrow: stops.length } }, h("span", null, title), h("div", null, stops.map(stop)));
    const look = { ref: track, className: "track", role: "radiogroup", "aria-label": label };
    return h("div", look, stretches.map(stretch));
  }

  window.outlook_controls = { ...window.outlook_controls, Timeline };
})();
