// Dash's own widgets have faults that trip screen readers and keyboards. They are mended here as
// they appear, since no property reaches them.
(() => {
  const repairs = {
    // Real radio buttons, wrapped in roles that hide them.
    ".dash-options-list[role=listbox]": (list) => list.setAttribute("role", "radiogroup"),
    ".dash-options-list-option:is([role], [aria-selected])": (option) => {
      option.removeAttribute("role");
      option.removeAttribute("aria-selected");
    },
    // The Tab key stops at a hidden stand-in for each dropdown, and not at the dropdown itself.
    ".dash-dropdown-focus-target:not([hidden])": (input) => (input.hidden = true),
    ".dash-dropdown[tabindex='-1']": (button) => (button.tabIndex = 0),
    // An open list has no name.
    ".dash-dropdown-content:not([aria-label])": (list) => {
      const label = document.querySelector(".control:has([aria-expanded=true]) label");
      list.setAttribute("aria-label", label?.textContent ?? "Choices");
    },
    // A slider's thumb and its box have no name.
    ".control.slider :is([role=slider], input):not([aria-label])": (part) =>
      part.setAttribute("aria-label", part.closest(".control").getAttribute("aria-label")),
    // Each drop zone has a button that does the same.
    "[data-most-bytes] input[type=file]:not([hidden])": (input) => (input.hidden = true),
  };
  new MutationObserver(() => {
    for (const [faulty, repair] of Object.entries(repairs)) {
      document.querySelectorAll(faulty).forEach(repair);
    }
  }).observe(document.body, { subtree: true, childList: true, attributeFilter: ["aria-selected"] });
})();
