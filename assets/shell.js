// The address is the whole state of a view. Controls, links and clicks change it; the server
// answers with the parts of the page that differ (see dashboard/shell/patches.py).
(() => {
  const setProps = (id, props) => window.dash_clientside.set_props(id, props);
  const plotOf = (name) => document.querySelector(`[data-chart="${name}"] .js-plotly-plot`);
  const keyOf = (name) => `{"control": "${name}"}`;
  const here = () => location.pathname + location.search;
  // The value that each control was last given, which tells a user's change from our own.
  const known = {};
  let resets = {};
  let turnedPage = false;
  let anchor = location.hash.slice(1);
  let held = {};
  let latest = 0;
  let nextLook;
  let dimming;
  let applying = false;
  let finishLast = () => {};
  let start;
  const started = new Promise((resolve) => (start = resolve));

  // A plain request, since each Dash callback on the way would cost more than the redraw itself.
  async function ask() {
    const turn = ++latest;
    clearTimeout(nextLook);
    let patch;
    try {
      const body = JSON.stringify({ address: here(), held });
      const headers = { "Content-Type": "application/json" };
      const reply = await fetch("/_view", { method: "POST", headers, body });
      if (reply.ok) patch = await reply.json();
    } catch {
      // The server is away. The page says so below, and asks again.
    }
    await started;
    if (turn !== latest) return;
    clearTimeout(dimming);
    document.body.classList.remove("waiting");
    document.body.classList.toggle("failed", !patch);
    nextLook = setTimeout(ask, patch ? patch.refresh : 5000);
    if (patch) apply(patch, turn);
  }

  function show() {
    document.body.dataset.state = "loading";
    // Dimming repaints the whole page, so a quick answer goes without it.
    clearTimeout(dimming);
    dimming = setTimeout(() => document.body.classList.add("waiting"), 400);
    ask();
  }

  function setParameter(name, value) {
    const query = new URLSearchParams(location.search);
    (resets[name] || []).forEach((other) => query.delete(other));
    if (value === null || value === undefined || value === "") query.delete(name);
    else query.set(name, value);
    const text = query.toString();
    history.replaceState(null, "", location.pathname + (text ? `?${text}` : ""));
    show();
  }

  function triggeredChart() {
    const context = window.dash_clientside.callback_context;
    const event = context.triggered.length === 1 && context.triggered[0].value;
    if (!event) return {};
    return { event, meta: plotOf(context.triggered_id.chart).layout.meta, id: context.triggered_id };
  }

  function keepFocus(change) {
    const control = document.activeElement.closest("[data-control]");
    change();
    if (!control) return;
    requestAnimationFrame(() => {
      if (document.activeElement !== document.body) return;
      const again = document.querySelector(`[data-control="${control.dataset.control}"]`);
      (again?.querySelector("input:checked") || again?.querySelector("button, input"))?.focus();
    });
  }

  function apply(patch, turn) {
    finishLast();
    applying = true;
    document.title = patch.title;
    // A control that is not sent again may still need the value that the server settled on.
    const corrected = Object.entries(patch.values).filter(([name, value]) => {
      const key = keyOf(name);
      return known[name] !== value && key in held && held[key] === patch.held[key];
    });
    ({ held, resets } = patch);
    Object.assign(known, patch.values);
    const put = ({ id, ...props }) => setProps(id, props);
    const main = patch.changes.find((change) => change.figure);
    const onlyValues = !corrected.length && !patch.changes.some((change) => change.id.control);
    const first = main && onlyValues && (main.id.map || plotOf(main.id.chart)) ? main : null;
    const finish = () => {
      if (finishLast !== finish) return;
      finishLast = () => {};
      keepFocus(() => patch.changes.filter((change) => change !== first).forEach(put));
      corrected.forEach(([name, value]) => setProps({ control: name }, { value }));
      applying = false;
      controlChanged();
      settle(turn);
    };
    finishLast = finish;
    if (!first) return finish();
    // The first chart is what the user is watching, so the rest waits a frame for it.
    const afterFrame = () => requestAnimationFrame(() => setTimeout(finish));
    if (first.id.map) afterFrame();
    else plotOf(first.id.chart).once("plotly_afterplot", afterFrame);
    setTimeout(finish, 300);
    put(first);
  }

  function settle(turn) {
    if (turnedPage) {
      turnedPage = false;
      document.getElementById("content").focus({ preventScroll: true });
      window.scrollTo(0, 0);
    }
    requestAnimationFrame(() => {
      if (anchor) document.getElementById(anchor)?.scrollIntoView();
      anchor = "";
      if (turn === latest) document.body.dataset.state = "ready";
    });
  }

  function controlChanged() {
    for (const [name, before] of Object.entries(known)) {
      const control = keyOf(name) in held && window.dash_component_api.getLayout({ control: name });
      if (control?.props && (control.props.value ?? null) !== before) {
        known[name] = control.props.value ?? null;
        setParameter(name, known[name]);
      }
    }
  }

  // Dash tells a callback of a change only after it has redrawn the control. Its store tells at
  // once, so the server can work meanwhile.
  function watchControls() {
    window.dash_stores[0].subscribe(() => applying || controlChanged());
    setTimeout(start);
  }

  // Dash starts Plotly for the first chart that needs it. It is fetched after the first screen.
  function preparePlotly() {
    const href = document.body.dataset.plotly;
    window._dashPlotlyJSURL = href;
    setTimeout(() => {
      if (document.querySelector(`script[src="${href}"]`)) return;
      const link = Object.assign(document.createElement("link"), { rel: "prefetch", href });
      document.head.append(link);
    }, 1500);
  }

  function chartClicked() {
    const { event, meta, id } = triggeredChart();
    if (!event || !meta.click_sets) return;
    const value = [event.points[0].customdata].flat()[0];
    setProps(id, { clickData: null }); // or a second click on the same place would be no change
    if (value !== undefined) setParameter(meta.click_sets, value);
  }

  function boxDrawn() {
    const { event, meta } = triggeredChart();
    if (!event || !meta.box_adds_to || !event.range) return;
    const latitudes = event.range.y.map((edge) => Math.min(Math.max(edge, -90), 90));
    const box = [...latitudes, ...event.range.x].map((edge) => edge.toFixed(1)).join(",");
    const before = new URLSearchParams(location.search).get(meta.box_adds_to);
    setParameter(meta.box_adds_to, before ? `${before};${box}` : box);
  }

  document.addEventListener("click", (event) => {
    const link = event.target.closest("a[href^='/']");
    const ordinary = event.button === 0 && !(event.metaKey || event.ctrlKey || event.shiftKey);
    if (!link || !ordinary || link.target || link.pathname.includes(".")) return;
    event.preventDefault();
    turnedPage = link.pathname !== location.pathname;
    anchor = link.hash.slice(1);
    history.pushState(null, "", link.href);
    show();
  });
  function saveFile(name, content) {
    const link = document.createElement("a");
    link.href = URL.createObjectURL(content);
    link.download = name;
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60000);
  }
  document.addEventListener("click", (event) => {
    const file = event.target.closest("[data-file-text]")?.dataset;
    if (file) saveFile(file.fileName, new Blob([file.fileText], { type: "text/csv" }));
  });
  // Dash drops a file that is too large without a word, so the refusal is ours to give.
  function refuseLargeFile(event) {
    const most = Number(event.target.closest?.("[data-most-bytes]")?.dataset.mostBytes);
    const file = (event.dataTransfer || event.target).files?.[0];
    if (!file || !(file.size > most)) return;
    const children = `${file.name} is larger than the ${most / 1e6} MB that this page takes. ` +
      "Keep only the rows that you need, or use the command line.";
    const props = { children, className: "notice caution" };
    setProps("own-results", { children: { type: "P", namespace: "dash_html_components", props } });
  }
  document.addEventListener("change", refuseLargeFile, true);
  document.addEventListener("drop", refuseLargeFile, true);
  document.addEventListener("watershed-picked", (event) => setParameter("watershed", event.detail));
  window.addEventListener("popstate", show);

  window.dash_clientside = {
    ...window.dash_clientside,
    shell: { watchControls, chartClicked, boxDrawn, saveFile },
  };
  started.then(preparePlotly);
  ask();
})();
