// Usage: run-check.js NAME SCRATCH_DIRECTORY. Each check has a process, so that they use every core.
const [name, scratch] = process.argv.slice(2);
const { check } = (await import(`./checks/${name}.js`)) as {
  check: (scratch: string) => Promise<string>;
};
try {
  console.log(await check(scratch));
} catch (error) {
  // An assertion is explained by where it stands; the other failures by their message.
  const explained = error instanceof Error && error.name === 'Error';
  console.error(explained ? error.message : error);
  process.exitCode = 1;
}

export {};
