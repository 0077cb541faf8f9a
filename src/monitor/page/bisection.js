import { el } from './dom.js';
import { formatCount, formatNumber } from './format.js';

const SHOWN_RANGES = 6;
const MIN_MARK_PERCENT = 1.5;

/** Each turn's range fills the width, and the part that stays in dispute opens out into the next turn's. */
export function drawBisection(ranges) {
  if (ranges.length === 0) return null;
  const shown = ranges.length > SHOWN_RANGES ? [ranges[0], ...ranges.slice(1 - SHOWN_RANGES)] : ranges;
  return el(
    'ol.bisection',
    { 'aria-label': 'The disputed range after each turn' },
    shown.map((range, index) => step(range, shown[index + 1])),
  );
}

function step(range, next) {
  const size = range.to - range.from;
  const unit = range.unit.replace(/s$/, '');
  const mark = next && locate(next, range);
  const skipped = next ? next.turn - range.turn - 1 : 0;
  const bounds =
    size === 1
      ? [el('strong', `${unit} ${formatNumber(range.to)}`)]
      : [range.from, range.to].map((bound) => el('span', { title: formatNumber(bound) }, compact(bound, 1e9)));
  return el(
    'li',
    { 'data-latest': !next },
    el('span.quiet', `Turn ${range.turn}`),
    el(
      'div.range',
      el('div.bounds', bounds),
      skipped > 0 && el('p.skipped.quiet', `${formatCount(skipped, 'turn')} not shown`),
      next &&
        skipped <= 0 &&
        el(
          'svg',
          { viewBox: '0 0 100 20', preserveAspectRatio: 'none', 'aria-hidden': 'true' },
          mark && el('polygon', { points: `${mark.left},4 ${mark.right},4 100,20 0,20` }),
          mark && el('rect', { x: mark.left, width: mark.right - mark.left, height: 4 }),
        ),
    ),
    el('span.size', `${compact(size, 1e5)} ${unit}${size === 1 ? '' : 's'}`),
  );
}

/** Machine steps run to thirteen digits, which no bar has room for. */
function compact(value, from) {
  return value < from
    ? formatNumber(value)
    : value.toLocaleString('en-US', { notation: 'compact', maximumSignificantDigits: 4 });
}

/** Where `inner` lies in `outer`, in percent. Null if the dispute has moved on to a finer unit. */
function locate(inner, outer) {
  const size = outer.to - outer.from;
  if (inner.unit !== outer.unit || inner.from < outer.from || inner.to > outer.to || size <= 0) return null;
  const width = Math.max(MIN_MARK_PERCENT, (100 * (inner.to - inner.from)) / size);
  const left = Math.min(100 - width, (100 * (inner.from - outer.from)) / size);
  return { left, right: left + width };
}
