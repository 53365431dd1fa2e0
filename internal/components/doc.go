// Package components asks whether the components of a model are real: whether
// they repeat from other starts and in other samples, whether they need to
// interact, and which indices they rest on. docs/components.md explains the figures.
package components
