import type { Row } from './harness.js';
import { describeValue, meetsTarget } from './report.js';

const LINE = 20;
const TOP = 56;
const PLOT = { left: 680, width: 380 };
const TICKS = [0.2, 0.5, 1, 2, 5, 10, 20];
const COLOURS = { met: '#2f7ab8', missed: '#d1495b', ink: '#1f2328', grid: '#d8dee4' };

/** Ratios lie on a logarithmic axis, and bars grow from 1. */
function xOf(ratio: number): number {
  const [low, high] = [TICKS[0], TICKS[TICKS.length - 1]];
  const share = Math.log(Math.min(high, Math.max(low, ratio)) / low) / Math.log(high / low);
  return Math.round(PLOT.left + share * PLOT.width);
}

function text(x: number, y: number, anchor: string, words: string): string {
  const escaped = words.replaceAll('`', '').replaceAll('&', '&amp;').replaceAll('<', '&lt;');
  return `<text x="${x}" y="${y}" text-anchor="${anchor}">${escaped}</text>`;
}

const upright = (x: number, from: number, to: number, colour: string, width = 1): string =>
  `<path d="M${x} ${from}V${to}" stroke="${colour}" stroke-width="${width}"/>`;

/** Draws rows that are speed-ups, as SVG. */
export function drawChart(rows: Row[]): string {
  const speedups = rows.map((row) => ({
    row,
    goal: row.target && 'atLeast' in row.target ? row.target.atLeast : undefined,
  }));
  const bottom = TOP + speedups.length * LINE;
  const grid = TICKS.flatMap((tick) => [
    upright(xOf(tick), TOP - 4, bottom, COLOURS.grid),
    text(xOf(tick), TOP - 10, 'middle', `${tick}x`),
  ]);
  const bars = speedups.flatMap(({ row, goal }, index) => {
    const y = TOP + index * LINE;
    const [from, to] = [xOf(1), xOf(row.value)].sort((a, b) => a - b);
    const colour = meetsTarget(row) ? COLOURS.met : COLOURS.missed;
    return [
      text(PLOT.left - 8, y + 13, 'end', `${row.work} / ${row.peer}`),
      `<rect x="${from}" y="${y + 3}" width="${to - from}" height="12" fill="${colour}"/>`,
      ...(goal ? [upright(xOf(goal), y + 1, y + 17, COLOURS.ink, 2)] : []),
      text(Math.max(to, xOf(goal ?? 1)) + 6, y + 13, 'start', describeValue(row)),
    ];
  });
  const size = `viewBox="0 0 ${PLOT.left + PLOT.width + 60} ${bottom + 12}"`;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" ${size} font-family="sans-serif" font-size="12" fill="${COLOURS.ink}">`,
    '<rect width="100%" height="100%" fill="#fff"/>',
    text(
      12,
      22,
      'start',
      "Speed as a multiple of the peer's. A black mark is the target, and a red bar a miss.",
    ),
    ...grid,
    ...bars,
    '</svg>\n',
  ].join('\n');
}
