// @ts-check
import { spawn } from 'node:child_process';

/** @type {Record<string, string>} */
const OPENERS = { darwin: 'open', win32: 'explorer' };

/**
 * Does nothing where nobody sits at a screen. The address has been printed, so a failure needs no word.
 * @param {string} url
 */
export function openBrowser(url) {
  const { CI, SSH_CONNECTION, DISPLAY, WAYLAND_DISPLAY } = process.env;
  const opener = OPENERS[process.platform] ?? ((DISPLAY ?? WAYLAND_DISPLAY) && 'xdg-open');
  if (!opener || !process.stdout.isTTY || CI || SSH_CONNECTION) return;
  spawn(opener, [url], { stdio: 'ignore', detached: true })
    .on('error', () => undefined)
    .unref();
}
