/** Lines over time, drawn by uPlot. The tooltip is ours, so that labels from records stay text. */
import { useEffect, useEffectEvent, useRef, useState, type ReactNode } from 'react';
import uPlot from 'uplot';
import { formatRounded, formatShort, formatTime } from '../data/format.ts';
import { useIsDark, usePreference, zone } from '../data/preferences.ts';

export interface Line {
  label: string;
  /** Which of the stylesheet's series colours it has. */
  colour: number;
  values: (number | null)[];
}

export interface ChartProps {
  label: string;
  /** In milliseconds, as are all times here. */
  times: number[];
  lines: Line[];
  shown: { from: number; to: number };
  /** The lines are dashed from here on, since the last interval is still filling. */
  settledUntil: number | undefined;
  onZoom: (from: number, to: number) => void;
}

const HEIGHT = 320;
const [MINUTE, DAY] = [60_000, 86_400_000];

function styled(name: string): string {
  return getComputedStyle(document.documentElement).getPropertyValue(name);
}

function tickLabel(time: number, step: number, timeZone: string): string {
  const [date = '', clock = ''] = formatTime(time, timeZone).split(' ');
  if (step >= DAY || clock === '00:00:00') return date;
  return step >= MINUTE ? clock.slice(0, 5) : clock;
}

function axesOf(timeZone: string): uPlot.Axis[] {
  const shared = {
    stroke: styled('--muted'),
    font: `12px ${getComputedStyle(document.body).fontFamily}`,
    ticks: { show: false },
  };
  const grid = { stroke: styled('--line'), width: 1 };
  return [
    {
      ...shared,
      grid: { show: false },
      space: 90,
      size: 32,
      values: (_plot, ticks, _axis, _space, step) => ticks.map((time) => tickLabel(time, step, timeZone)),
    },
    { ...shared, grid, size: 52, space: 48, values: (_plot, ticks) => ticks.map(formatShort) },
  ];
}

/** Each line is two series: what is settled, and the dashed step to the interval that is filling. */
function seriesOf(colours: number[]): uPlot.Series[] {
  return colours.flatMap((colour) => {
    const stroke = styled(`--series-${colour}`);
    const points = { size: 5, fill: stroke, space: 28 };
    return [
      { stroke, width: 2, points, fill: colours.length === 1 ? `${stroke}1f` : undefined },
      { stroke, width: 1.5, dash: [3, 4], points: { ...points, fill: styled('--surface') } },
    ];
  });
}

function dataOf({ times, lines, settledUntil = Infinity }: ChartProps): uPlot.AlignedData {
  const settled = times.filter((time) => time < settledUntil).length;
  const parts = lines.flatMap(({ values }) => [
    values.map((value, at) => (at < settled ? value : null)),
    values.map((value, at) => (at >= settled - 1 && settled < times.length ? value : null)),
  ]);
  return [times, ...parts];
}

function Tooltip({ chart: { times, lines }, at, left }: { chart: ChartProps; at: number; left: number }): ReactNode {
  const timeZone = usePreference(zone);
  const time = times[at];
  if (time === undefined) return null;
  const ranked = lines.toSorted((a, b) => (b.values[at] ?? -Infinity) - (a.values[at] ?? -Infinity));
  return (
    <div
      className="tooltip"
      style={left < 0.5 ? { left: `calc(${left * 100}% + 16px)` } : { right: `calc(${100 - left * 100}% + 16px)` }}
    >
      <strong>{formatTime(time, timeZone)}</strong>
      {ranked.map(({ label, colour, values }) => (
        <div key={colour}>
          <i className={`swatch series-${colour}`} />
          <bdi>{label}</bdi>
          <b>{typeof values[at] === 'number' ? formatRounded(values[at]) : '–'}</b>
        </div>
      ))}
    </div>
  );
}

export function Chart(chart: ChartProps): ReactNode {
  const holder = useRef<HTMLDivElement>(null);
  const plot = useRef<uPlot>(undefined);
  const [cursor, setCursor] = useState<{ at: number; left: number }>();
  const [timeZone, isDark] = [usePreference(zone), useIsDark()];
  const colours = chart.lines.map(({ colour }) => colour).join();

  const zoom = useEffectEvent((drawn: uPlot) => {
    const { left, width } = drawn.select;
    if (width > 8) chart.onZoom(drawn.posToVal(left, 'x'), drawn.posToVal(left + width, 'x'));
    drawn.setSelect({ left: 0, top: 0, width: 0, height: 0 }, false);
  });

  useEffect(() => {
    const element = holder.current!;
    const point = ({ cursor: { idx, left = 0 }, over, width }: uPlot): void =>
      setCursor(typeof idx === 'number' ? { at: idx, left: (left + over.offsetLeft) / width } : undefined);
    const options: uPlot.Options = {
      width: element.clientWidth,
      height: HEIGHT,
      ms: 1,
      padding: [12, 36, 0, 0],
      tzDate: (time) => uPlot.tzDate(new Date(time), timeZone),
      legend: { show: false },
      cursor: { y: false, drag: { x: true, y: false, setScale: false } },
      scales: { y: { range: (_plot, least, most) => [Math.min(0, least ?? 0), Math.max(0, most ?? 0) * 1.08 || 1] } },
      axes: axesOf(timeZone),
      series: [{}, ...seriesOf(colours.split(',').filter(Boolean).map(Number))],
      hooks: { setCursor: [point], setSelect: [(drawn) => zoom(drawn)] },
    };
    const drawn = (plot.current = new uPlot(options, undefined, element));
    const resizing = new ResizeObserver(() => drawn.setSize({ width: element.clientWidth, height: HEIGHT }));
    resizing.observe(element);
    return () => (resizing.disconnect(), drawn.destroy());
  }, [colours, timeZone, isDark]);

  useEffect(() => {
    const drawn = plot.current!;
    // Drawing would wipe out a selection that is being dragged.
    if (drawn.select.width > 0) return;
    drawn.batch(() => {
      drawn.setData(dataOf(chart), false);
      drawn.setScale('x', { min: chart.shown.from, max: chart.shown.to });
    });
  }, [chart, timeZone, isDark]);

  return (
    <div className="chart" role="img" aria-label={chart.label}>
      <div ref={holder} />
      {cursor && <Tooltip chart={chart} {...cursor} />}
    </div>
  );
}

export function Sparkline({ values }: { values: number[] }): ReactNode {
  const most = Math.max(...values, 1e-9) * 1.15;
  const points = values
    .map((value, at) => `${(100 * at) / (values.length - 1)},${20 - (19 * value) / most - 0.5}`)
    .join(' ');
  return (
    <svg className="sparkline" viewBox="0 0 100 20" preserveAspectRatio="none" aria-hidden="true">
      {values.length > 1 && <polygon points={`0,20 ${points} 100,20`} />}
      {values.length > 1 && <polyline points={points} />}
    </svg>
  );
}
