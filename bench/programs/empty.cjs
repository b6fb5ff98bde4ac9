// A preload that does nothing.
module.exports = {}
