import type Plot from 'uplot';
import type { MonitorHistory } from '../views/shapes.js';

declare const uPlot: typeof Plot;

const HEIGHT = 170;

const colour = (name: string) => (): string => getComputedStyle(document.body).getPropertyValue(name);

function axis(more: Plot.Axis): Plot.Axis {
  return { stroke: colour('--muted'), grid: { stroke: colour('--line'), width: 1 }, ticks: { show: false }, ...more };
}

/** A target's latency as a line, and its loss as bars. */
export class Chart {
  readonly #holder: HTMLElement;
  #plot: Plot | undefined;

  constructor(holder: HTMLElement) {
    this.#holder = holder;
  }

  draw(trend: MonitorHistory['trend']): void {
    const size = { width: this.#holder.clientWidth, height: HEIGHT };
    const shown =
      (unit: string, digits: number) =>
      (_: Plot, value: number | null): string =>
        value === null ? '–' : `${value.toFixed(digits)}${unit}`;
    this.#plot ??= new uPlot(
      {
        ...size,
        scales: { y: { range: (_, _least, most) => [0, most * 1.2 || 1] }, loss: { range: [0, 100] } },
        axes: [
          axis({ grid: { show: false }, space: 90 }),
          axis({ size: 64, values: (_, ticks) => ticks.map((tick) => `${tick} ms`) }),
          axis({
            scale: 'loss',
            side: 1,
            grid: { show: false },
            values: (_, ticks) => ticks.map((tick) => `${tick}%`),
          }),
        ],
        series: [
          {},
          { label: 'Latency', stroke: colour('--accent'), width: 2, points: { show: false }, value: shown(' ms', 2) },
          {
            label: 'Loss',
            scale: 'loss',
            stroke: colour('--down'),
            fill: colour('--down'),
            width: 0,
            paths: uPlot.paths.bars?.({ size: [0.5, 8] }),
            points: { show: false },
            value: shown('%', 0),
          },
        ],
      },
      [[], [], []],
      this.#holder,
    );
    this.#plot.setSize(size);
    this.#plot.setData([trend.map(([at]) => at), trend.map(([, latency]) => latency), trend.map(([, , loss]) => loss)]);
  }

  destroy(): void {
    this.#plot?.destroy();
  }
}
