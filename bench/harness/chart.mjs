// Draws every comparison on Node 26, and every loss on Node 20, as a bar from 1×.
const [WIDTH, LABELS, ROW, TOP] = [880, 540, 17, 44]
const [LOWEST, HIGHEST] = [0.5, 64]
const TICKS = [0.5, 1, 2, 4, 8, 16, 32]

const asText = (text) => text.replaceAll('`', '').replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`)
const short = (label) => label.replace(', Node 26', '')
const isLoss = (ratio) => Number(ratio.toFixed(2)) < 1

function position(ratio) {
  const share = Math.log(Math.min(Math.max(ratio, LOWEST), HIGHEST) / LOWEST) / Math.log(HIGHEST / LOWEST)
  return Math.round(LABELS + 10 + share * (WIDTH - LABELS - 65))
}

function bar({ label, measured, target }, y) {
  const [one, end] = [position(1), position(measured)]
  const colour = isLoss(measured) ? '#c2410c' : '#0f766e'
  return `<text x="${LABELS}" y="${y + 12}" text-anchor="end">${asText(label)}</text>
<rect x="${Math.min(one, end)}" y="${y + 3}" width="${Math.abs(end - one)}" height="11" fill="${colour}"/>
<rect x="${position(target) - 1}" y="${y + 1}" width="2" height="15"/>
<text x="${Math.max(one, end, position(target)) + 5}" y="${y + 12}">${measured.toFixed(2)}×</text>`
}

export function chart(results) {
  const rows = results.flatMap(({ title, metrics, verdicts }) => {
    const shown = verdicts.filter(({ ours, measured }) => ours.endsWith('Node 26') || isLoss(measured))
    const labelled = ({ ours, theirs, metric, ...rest }) => ({
      label: `${short(ours)} against ${short(theirs)}: ${metrics[metric].unit}`,
      ...rest,
    })
    return shown.length > 0 ? [{ title }, ...shown.map(labelled)] : []
  })
  const height = TOP + rows.length * ROW + 10
  const grid = TICKS.map(
    (tick) => `<path d="M${position(tick)} ${TOP}V${height - 10}" stroke="${tick === 1 ? '#555' : '#ddd'}"/>
<text x="${position(tick)}" y="${TOP - 6}" text-anchor="middle">${tick}×</text>`,
  )
  const lines = rows.map((row, index) => {
    const y = TOP + index * ROW
    return row.title ? `<text x="10" y="${y + 12}" font-weight="bold">${asText(row.title)}</text>` : bar(row, y)
  })
  return `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${height}" font-family="sans-serif" font-size="12">
<rect width="100%" height="100%" fill="#fff"/>
<text x="10" y="18">uvium's advantage on Node 26, and its losses on Node 20. Right of 1× it is ahead. A black mark is the target.</text>
${[...grid, ...lines].join('\n')}
</svg>
`
}
