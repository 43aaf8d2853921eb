// The page is complete without this script. The script shows values at once and on keyboard focus,
// marks the current section in the contents, and opens folded parts for print.
"use strict";

const REACH_IN_PIXELS = 28; // how near a figure's point the pointer must be
const STEPS = { ArrowRight: 1, ArrowDown: 1, ArrowLeft: -1, ArrowUp: -1, PageDown: 10, PageUp: -10 };
const tip = document.getElementById("tip");
let shown = null;

function hideTip() {
  shown?.classList.remove("shown");
  shown = null;
  tip.textContent = "";
}

// Puts the tip above its element, or below if there is no room, and keeps it on the screen.
function placeTip() {
  const box = shown.getBoundingClientRect();
  const mostLeft = document.documentElement.clientWidth - tip.offsetWidth - 4;
  const left = box.left + (box.width - tip.offsetWidth) / 2;
  const above = box.top - tip.offsetHeight - 6;
  tip.style.left = `${Math.max(4, Math.min(left, mostLeft))}px`;
  tip.style.top = `${above > 0 ? above : box.bottom + 6}px`;
}

function showTip(element) {
  if (element === shown) return;
  hideTip();
  if (!element) return;
  shown = element;
  shown.classList.add("shown");
  tip.textContent = element.dataset.tip;
  placeTip();
}

function nearestPoint(points, event) {
  let nearest = null;
  let least = REACH_IN_PIXELS;
  for (const point of points) {
    const box = point.getBoundingClientRect();
    const distance = Math.hypot(
      box.left + box.width / 2 - event.clientX,
      box.top + box.height / 2 - event.clientY,
    );
    if (distance < least) [nearest, least] = [point, distance];
  }
  return nearest;
}

// Makes a figure or a table one tab stop, within which the arrow keys go from value to value.
function addTips(holder) {
  const elements = [...holder.querySelectorAll("[title]")];
  if (!elements.length) return;
  for (const element of elements) {
    element.dataset.tip = element.title;
    element.removeAttribute("title");
  }

  const isFigure = holder.matches(".plot");
  const follow = (event) =>
    showTip(isFigure ? nearestPoint(elements, event) : event.target.closest("[data-tip]"));
  holder.addEventListener("pointermove", follow);
  holder.addEventListener("click", follow);
  holder.addEventListener("mouseleave", hideTip);

  let index = 0;
  holder.tabIndex = 0;
  holder.setAttribute("aria-description", "The arrow keys go from value to value.");
  holder.addEventListener("focusout", hideTip);
  holder.addEventListener("focusin", (event) => {
    if (!event.target.matches(":focus-visible")) return;
    index = Math.max(0, elements.indexOf(event.target.closest("[data-tip]")));
    showTip(elements[index]);
  });
  holder.addEventListener("keydown", (event) => {
    if (event.key === "Enter" && event.target === holder) shown?.querySelector("a")?.click();
    if (!(event.key in STEPS) || event.altKey || event.metaKey) return;
    event.preventDefault();
    index = Math.max(0, Math.min(index + STEPS[event.key], elements.length - 1));
    elements[index].scrollIntoView({ block: "nearest", inline: "nearest" });
    showTip(elements[index]);
  });
}

// Marks the link of the last section that begins above the top third of the window.
function markCurrentSection() {
  const links = [...document.querySelectorAll("nav a")];
  const top = (link) => document.querySelector(link.hash).getBoundingClientRect().top;
  const current = links.findLast((link) => top(link) < Math.min(innerHeight / 3, 120)) ?? links[0];
  if (current.hasAttribute("aria-current")) return;
  for (const link of links) link.removeAttribute("aria-current");
  current.setAttribute("aria-current", "location");
  current.closest("nav").scrollLeft = current.offsetLeft - 40;
}

document.querySelectorAll(".plot, .table > .scroll").forEach(addTips);
addEventListener("keydown", (event) => event.key === "Escape" && hideTip());
addEventListener("scroll", () => shown && placeTip(), true);
addEventListener("scroll", markCurrentSection);
markCurrentSection();

let openedForPrint = [];
addEventListener("beforeprint", () => {
  openedForPrint = [...document.querySelectorAll("details:not([open])")];
  for (const details of openedForPrint) details.open = true;
});
addEventListener("afterprint", () => {
  for (const details of openedForPrint) details.open = false;
});
