"use strict";

// Shows the curves of a cue and an outcome, and marks the pair in the heat map and the graph.
function choose(pair) {
  const curves = document.getElementById(`pair-${pair}`);
  document.getElementById("pair").replaceChildren(curves.content.cloneNode(true));
  for (const choice of document.querySelectorAll("[data-pair]")) {
    choice.setAttribute("aria-pressed", choice.dataset.pair === pair);
  }
}

for (const choice of document.querySelectorAll("[data-pair]")) {
  choice.addEventListener("click", () => {
    choose(choice.dataset.pair);
    document.getElementById("pair").scrollIntoView({ block: "nearest" });
  });
}
