// Draws the rows that are marked for the chart, as bars from 1×.
const [WIDTH, LABELS, ROW, TOP] = [760, 370, 22, 48]
const [LOWEST, HIGHEST] = [0.5, 24]
const TICKS = [0.5, 1, 2, 4, 8, 16]

const asText = (text) => text.replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`)

function position(ratio) {
  const share = Math.log(Math.min(Math.max(ratio, LOWEST), HIGHEST) / LOWEST) / Math.log(HIGHEST / LOWEST)
  return Math.round(LABELS + 15 + share * (WIDTH - LABELS - 70))
}

function bar({ chart: label, advantage }, index) {
  const [one, end, y] = [position(1), position(advantage), TOP + index * ROW]
  const colour = Number(advantage.toFixed(2)) < 1 ? '#c2410c' : '#0f766e'
  return `<text x="${LABELS}" y="${y + 15}" text-anchor="end">${asText(label)}</text>
<rect x="${Math.min(one, end)}" y="${y + 4}" width="${Math.abs(end - one)}" height="14" fill="${colour}"/>
<text x="${Math.max(one, end) + 5}" y="${y + 15}">${advantage.toFixed(advantage < 10 ? 2 : 0)}×</text>`
}

export function chart(results) {
  const rows = results.flatMap((result) => result.rows.filter((row) => row.chart))
  const height = TOP + rows.length * ROW + 10
  const grid = TICKS.map(
    (tick) => `<path d="M${position(tick)} ${TOP}V${height - 10}" stroke="${tick === 1 ? '#555' : '#ddd'}"/>
<text x="${position(tick)}" y="${TOP - 6}" text-anchor="middle">${tick}×</text>`,
  )
  return `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${height}" font-family="sans-serif" font-size="13">
<rect width="100%" height="100%" fill="#fff"/>
<text x="10" y="18" font-weight="bold">Unchanged programs on Node 26, with uvium against without. Right of 1× it is ahead.</text>
${[...grid, ...rows.toSorted((a, b) => b.advantage - a.advantage).map(bar)].join('\n')}
</svg>
`
}
