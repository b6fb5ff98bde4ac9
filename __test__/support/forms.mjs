import { join } from 'node:path'
import { promisify } from 'node:util'
import { fs } from 'uvium'
import { scratch, test } from './test.mjs'

const eachOperation = (form) => Object.fromEntries(Object.keys(fs.promises).map((name) => [name, form(fs[name])]))

const FORMS = {
  'at once': eachOperation(
    (operation) =>
      async (...args) =>
        operation(...args),
  ),
  'with a callback': eachOperation(promisify),
  'as a promise': fs.promises,
}

/** Declares a test of file calls once for each form. `at` names a file in a folder of its own. */
export function inEachForm(title, body, options) {
  for (const [form, api] of Object.entries(FORMS)) {
    const inFolder = (t) => {
      const folder = scratch(t)
      return body(t, api, (name = '') => join(folder, name))
    }
    test(`${title} (${form})`, inFolder, options)
  }
}
