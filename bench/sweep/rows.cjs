// Every row of the sweep, by its name. "x64" is how many are in flight.
const all = [...require('./files.cjs').rows, ...require('./others.cjs').rows]

module.exports = new Map(all.map((row) => [`${row.name} x${row.width}`, row]))
