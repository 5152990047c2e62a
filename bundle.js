// Joins the command line into one file. Loading its hundred modules one by one takes a fifth of the time that
// reading a 500 MB capture does. The file sits two levels below the package, as the modules that use their own URL do.
import { buildSync } from 'esbuild';

buildSync({
  entryPoints: ['dist/cli/main.js'],
  outfile: 'dist/bin/tlswhy.cjs',
  bundle: true,
  platform: 'node',
  packages: 'external',
  define: { 'import.meta.url': 'bundleUrl' },
  banner: { js: "'use strict';\nconst bundleUrl = require('node:url').pathToFileURL(__filename).href;" },
});
