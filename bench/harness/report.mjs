// Results as text, for the terminal and for docs/performance.md.
import { readFileSync, writeFileSync } from 'node:fs'
import { chart } from './chart.mjs'
import { inBench } from './processes.mjs'

const figure = (value) => Number(value.toPrecision(3)).toLocaleString('en-US', { maximumFractionDigits: 3 })

/** Against a figure of 0 it is infinite, which results.json holds as null. */
const ratio = (value) => (Number.isFinite(value) ? `${value.toFixed(value < 10 ? 2 : 0)}×` : '∞')
const named = ({ name, value }) => `${name} ${figure(value)}`
const HEAD = ['Work', 'Measure', 'uvium', 'Against', 'Advantage']

/** What a row shares with the one above it is left out. */
function cellsOf({ title, rows }) {
  const all = rows.map(({ unit, ours }) => [title, unit, named(ours)])
  const isRepeated = (row, column) => all[row].slice(0, column + 1).every((cell, at) => cell === all[row - 1]?.[at])
  return rows.map(({ theirs, advantage }, row) => [
    ...all[row].map((cell, column) => (isRepeated(row, column) ? '' : cell)),
    named(theirs),
    ratio(advantage),
  ])
}

export function forTerminal(result) {
  const verdict = ({ target, advantage }) =>
    target ? `target ${target}×${Number(advantage.toFixed(2)) < target ? ', missed' : ''}` : ''
  const rows = cellsOf(result).map(([, ...cells], row) => [...cells, verdict(result.rows[row])])
  const widthOf = (column) => Math.max(...rows.map((row) => row[column].length))
  const lines = rows.map((row) => `  ${row.map((cell, column) => cell.padEnd(widthOf(column))).join('  ')}`.trimEnd())
  return `${result.title}: medians of ${result.rounds} samples\n${lines.join('\n')}`
}

function section(heading, results) {
  const lines = [HEAD, HEAD.map(() => '---'), ...results.flatMap(cellsOf)].map((row) => `| ${row.join(' | ')} |`)
  return `### ${heading}\n\n${lines.join('\n')}\n`
}

/** Merges results into results.json, and rewrites the figures of docs/performance.md and the chart from it. */
export function record(results, sections) {
  const file = inBench('results.json')
  const all = [...results, ...JSON.parse(readFileSync(file, 'utf8'))]
  const resultsOf = (benchmarks) => benchmarks.flatMap(({ name }) => all.find((result) => result.name === name) ?? [])
  const current = resultsOf(Object.values(sections).flat())
  const rounded = (_key, value) => (typeof value === 'number' ? Number(value.toPrecision(5)) : value)
  writeFileSync(file, `${JSON.stringify(current, rounded, 1)}\n`)

  writeFileSync(inBench('../docs/performance.svg'), chart(current))

  const page = inBench('../docs/performance.md')
  const [text] = readFileSync(page, 'utf8').split('\n## Figures\n')
  const tables = Object.entries(sections).map(([heading, benchmarks]) => section(heading, resultsOf(benchmarks)))
  writeFileSync(page, `${text}\n## Figures\n\n${tables.join('\n')}`)
}
