import { execSync } from 'node:child_process';
import { chromium } from 'playwright-core';

/** The Chromium on PATH, headless. */
export const launchBrowser = () =>
  chromium.launch({ executablePath: execSync('command -v chromium', { encoding: 'utf8' }).trim() });
