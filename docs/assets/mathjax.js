// Typeset only what the arithmatex extension has marked as mathematics.
window.MathJax = {
  options: { ignoreHtmlClass: ".*|", processHtmlClass: "arithmatex" },
};
