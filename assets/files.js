// A visitor's own files: saving one that was made in the page, and refusing one that is too large.
(() => {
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
    const notice = { type: "P", namespace: "dash_html_components", props };
    window.dash_clientside.set_props("own-results", { children: notice });
  }
  document.addEventListener("change", refuseLargeFile, true);
  document.addEventListener("drop", refuseLargeFile, true);

  window.outlook_files = { saveFile };
})();
