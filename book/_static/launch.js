// At file:// a chapter cannot run, and lenslib.css then has its link say so.
document.documentElement.classList.toggle("from-disk", location.protocol === "file:");
