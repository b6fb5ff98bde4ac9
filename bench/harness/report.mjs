// Results as Markdown, for the terminal and for docs/performance.md.
import { readFileSync, writeFileSync } from 'node:fs'
import { chart } from './chart.mjs'
import { inBench } from './processes.mjs'

const figure = (value) => Number(value.toPrecision(3)).toLocaleString('en-US', { maximumFractionDigits: 3 })

function table(head, rows) {
  const widths = head.map((_, column) => Math.max(...[head, ...rows].map((row) => row[column].length)))
  const line = (row) => `| ${row.map((cell, column) => cell.padEnd(widths[column])).join(' | ')} |`
  return [head, widths.map((width) => '-'.repeat(width)), ...rows].map(line).join('\n')
}

export function format({ title, rounds, metrics, rows, verdicts }) {
  const figures = table(
    ['Contender', ...Object.values(metrics).map(({ unit }) => unit)],
    Object.entries(rows).map(([label, values]) => [label, ...Object.values(values).map(figure)]),
  )
  const ratios = table(
    ['uvium', 'Against', 'In', 'Advantage', 'Target'],
    verdicts.map(({ metric, ours, theirs, target, measured }) => [
      ours,
      theirs,
      metrics[metric].unit,
      `${measured.toFixed(2)}×`,
      `${target}×${Number(measured.toFixed(2)) < target ? ', **missed**' : ''}`,
    ]),
  )
  return `### ${title}\n\nMedians of ${rounds} samples.\n\n${figures}\n${verdicts.length > 0 ? `\n${ratios}\n` : ''}`
}

/** Merges results into results.json, and rewrites the figures of docs/performance.md and the chart from it. */
export function record(results, order) {
  const file = inBench('results.json')
  const all = [...results, ...JSON.parse(readFileSync(file, 'utf8'))]
  const current = order.flatMap((name) => all.find((result) => result.name === name) ?? [])
  const rounded = (_key, value) => (typeof value === 'number' ? Number(value.toPrecision(5)) : value)
  writeFileSync(file, `${JSON.stringify(current, rounded, 1)}\n`)

  writeFileSync(inBench('../docs/performance.svg'), chart(current))

  const page = inBench('../docs/performance.md')
  const [text] = readFileSync(page, 'utf8').split('\n## Figures\n')
  writeFileSync(page, `${text}\n## Figures\n\n${current.map(format).join('\n')}`)
}
