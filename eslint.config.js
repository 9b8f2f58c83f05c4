import js from '@eslint/js';
import typescript from 'typescript-eslint';

// What each part of src/ may import, besides itself and common/. `types` may be imported as types only.
const LAYERS = {
  common: {},
  system: {},
  config: {},
  icmp: { values: ['system'] },
  heartbeat: { values: ['icmp', 'system'], types: ['config'] },
  probe: { values: ['icmp', 'system'], types: ['config'] },
  monitor: { types: ['config'] },
  store: { types: ['config', 'monitor', 'system'] },
  notify: { types: ['config', 'monitor', 'store', 'system'] },
  actions: { values: ['system'], types: ['config', 'monitor', 'store'] },
  pipeline: { values: ['heartbeat', 'monitor', 'notify', 'store', 'system'], types: ['config'] },
  cluster: {
    values: ['actions', 'config', 'heartbeat', 'monitor', 'notify', 'pipeline', 'store', 'system'],
    types: ['web'],
  },
  web: { values: ['monitor', 'notify', 'store', 'system'], types: ['config', 'heartbeat', 'pipeline', 'probe'] },
  library: { values: ['config', 'icmp', 'probe', 'system'] },
};
const PARTS = [...Object.keys(LAYERS), 'daemon', 'cli', 'tools'];
const PURE = ['common', 'config', 'monitor'];

// The rest of monitor/ holds state that can be changed, and only the judge may change it.
const MONITOR_FACE = 'announce|evidence|judge|listening|maintenance|monitor|progress|silences|standing|transition';
const MONITOR_INSIDE = { regex: `/monitor/(?!(${MONITOR_FACE})\\.js)`, message: 'This is private to monitor/.' };

const part = (names) => `^(\\.\\./)+(${names.join('|')})(/|\\.js$)`;
const restrict = (files, patterns) => ({
  files,
  rules: { '@typescript-eslint/no-restricted-imports': ['error', { patterns: [...patterns, MONITOR_INSIDE] }] },
});

function layerRules([layer, { values = [], types = [] }]) {
  const others = PARTS.filter((name) => ![layer, 'common', ...values, ...types].includes(name));
  const patterns = [{ regex: part(others), message: `${layer}/ may not import this. See docs/architecture.md.` }];
  if (types.length > 0)
    patterns.push({
      regex: part(types),
      allowTypeImports: true,
      message: `${layer}/ may import only types from here.`,
    });
  if (PURE.includes(layer))
    patterns.push({
      regex: '^node:(fs|net|os|http|dns|dgram|child_process|timers)',
      message: `${layer}/ does no I/O.`,
    });
  return restrict([`src/${layer}/**`], patterns);
}

export default typescript.config(
  { ignores: ['dist'] },
  js.configs.recommended,
  typescript.configs.recommended,
  {
    files: ['src/**/*.ts'],
    extends: [typescript.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      eqeqeq: 'error',
      'no-sequences': ['error', { allowInParentheses: false }],
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-non-null-assertion': 'error',
      '@typescript-eslint/switch-exhaustiveness-check': 'error',
    },
  },
  ...Object.entries(LAYERS).map(layerRules),
  restrict(['src/*.ts', 'src/daemon/**'], [{ regex: '/(cli|tools)/', message: 'Nothing imports the command line.' }]),
  {
    files: ['src/monitor/**'],
    rules: {
      'no-restricted-globals': ['error', 'performance', 'process', 'setTimeout', 'setInterval', 'setImmediate'],
      'no-restricted-properties': [
        'error',
        { object: 'Date', property: 'now' },
        { object: 'Math', property: 'random' },
      ],
    },
  },
);
