import { readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { extname } from 'node:path';
import { packageFile } from '../../system/installation.js';
import { HttpError, type Answer } from './exchange.js';

const TYPES: Readonly<Record<string, string>> = {
  '.html': 'text/html',
  '.css': 'text/css',
  '.js': 'text/javascript',
  '.svg': 'image/svg+xml',
};
const CHART_FILES = new Map([
  ['uplot.js', 'uplot/dist/uPlot.iife.min.js'],
  ['uplot.css', 'uplot/dist/uPlot.min.css'],
]);

export async function asset(name: string, status = 200): Promise<Answer> {
  const type = TYPES[extname(name)];
  const chartFile = CHART_FILES.get(name);
  const path = chartFile ? createRequire(import.meta.url).resolve(chartFile) : packageFile(`dist/web/page/${name}`);
  const body = type && /^[a-z-]+\.[a-z]+$/.test(name) && (await readFile(path).catch(() => undefined));
  if (!body) throw new HttpError(404, 'There is no such file.');
  return { status, type: `${type}; charset=utf-8`, body };
}
