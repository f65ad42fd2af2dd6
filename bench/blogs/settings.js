/** As the blog template has it. Each project gets a copy. */
export const HIGHLIGHT = {
  themes: { light: "github-light-high-contrast", dark: "github-dark-default" },
  defaultColor: "light-dark()",
};
