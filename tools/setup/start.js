import { prepare } from './prepare.js';

prepare();

// npm runs scripts at the workspace root, but paths are meant from where the user stands.
process.chdir(process.env.INIT_CWD ?? '.');
if (process.argv.length === 2) process.argv.push('watch', '.', '--timer', '1s', '--for', '5s');

// In this process, so that signals and inherited descriptors reach the command.
await import(new URL('../../packages/cli/dist/bin.js', import.meta.url).href);
