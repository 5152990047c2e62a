// What NODE_OPTIONS names. A child may run a Node that is too old for tlswhy, and must then still start.
try {
  require('./register.js');
} catch (error) {
  process.stderr.write(
    `tlswhy: not watching this process (Node ${process.version}): ${String(error).split('\n')[0]}\n`,
  );
}
