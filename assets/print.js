// Paper has no folds to open, and a chart must shrink to the sheet.
(() => {
  const charts = () => document.querySelectorAll(".main-svg");
  document.addEventListener("click", (event) => event.target.closest("[data-print]") && print());
  window.addEventListener("beforeprint", () => {
    document.querySelectorAll("[data-fold=cautions]").forEach((fold) => (fold.open = true));
    for (const svg of charts()) {
      svg.setAttribute("viewBox", `0 0 ${svg.getAttribute("width")} ${svg.getAttribute("height")}`);
    }
  });
  window.addEventListener("afterprint", () => charts().forEach((svg) => svg.removeAttribute("viewBox")));
})();
