"""The style sheet and script that our sections need; other sections are left alone."""

CSS = """
.accordion-item[data-mne-tags~="emg-coherence"] > .accordion-header .badge {
  display: none;
}
.accordion-item[data-mne-tags~="emg-coherence"] > div > .accordion-body {
  padding: 0.6rem 0.75rem;
}
[data-mne-tags~="emg-coherence"] .accordion-button,
[data-mne-tags~="emg-coherence"] .accordion-button::after { transition: none; }
.emgcoh-finding { font-size: 1.15rem; line-height: 1.4; margin-bottom: 0.6rem; }
.emgcoh-table td, .emgcoh-table th {
  padding-right: 0.9rem; font-variant-numeric: tabular-nums;
}
.emgcoh-tight { font-size: 0.78rem; }
.emgcoh-tight td, .emgcoh-tight th { padding-right: 0.5rem; }
.emgcoh-tight td:not(:nth-last-child(-n + 2)) { white-space: nowrap; }
.emgcoh-table tr.emgcoh-marked td { font-weight: 600; background: #d9ecf7; }
.emgcoh-table tr.emgcoh-doubtful td { font-style: italic; background: #fff3cd; }
.emgcoh-fold { margin-bottom: 0.6rem; }
.emgcoh-fold > summary { color: #0a58ca; }
@media print {
  [data-mne-tags~="emg-coherence"] .accordion-collapse { display: block !important; }
  .emgcoh-table td { print-color-adjust: exact; }
  .emgcoh-figure { break-inside: avoid; }
}
"""

# mne.Report can close all of its sections or none, so ours close themselves.
JS = """
document.addEventListener("DOMContentLoaded", () => {
  const setOpen = (item, open) => {
    const button = item.querySelector(".accordion-button");
    item.querySelector(".accordion-collapse").classList.toggle("show", open);
    button.classList.toggle("collapsed", !open);
    button.setAttribute("aria-expanded", open);
  };
  const reveal = (address) => {
    let item = document.getElementById(decodeURIComponent(address.slice(1)));
    while ((item = item && item.closest(".accordion-item"))) {
      setOpen(item, true);
      item = item.parentElement;
    }
  };
  document.querySelectorAll(".accordion-item.section").forEach((section) => {
    const blocks = [...section.querySelectorAll(".accordion-item")];
    const folded = blocks.filter((block) => block.querySelector(".emgcoh-folded"));
    const whole = folded.length > 0 && folded.length === blocks.length;
    (whole ? [section] : folded).forEach((item) => setOpen(item, false));
  });
  document.querySelectorAll("#toc-navbar > a").forEach((link) => {
    link.addEventListener("click", () => reveal(link.getAttribute("href")), true);
  });
  reveal(location.hash);
});
window.addEventListener("beforeprint", () => {
  document.querySelectorAll(".emgcoh-fold").forEach((fold) => (fold.open = true));
});
"""
