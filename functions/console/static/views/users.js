import { call, get, path } from "../lib/api.js";
import { Badge, Card, Empty, Loaded, Page, Time } from "../lib/display.js";
import { Confirm, FormButton } from "../lib/forms.js";
import { PAGE_SIZE, Paged } from "../lib/paged.js";
import { html, useLoad } from "../lib/ui.js";

const ADMIN = { name: "is_superuser", label: "Give them an admin's rights", type: "checkbox" };
const INVITATION = [
  { name: "email", label: "Email", type: "email", required: true, maxlength: 255 },
  { name: "full_name", label: "Name", maxlength: 255 },
  ADMIN,
];

async function load(skip = 0) {
  const { data, count } = await get("/api/v1/users", { skip, limit: PAGE_SIZE });
  return { rows: data, total: count, next: skip + PAGE_SIZE < count ? skip + PAGE_SIZE : null };
}

const invite = (fields) =>
  call("POST", "/api/v1/users/invite", { json: { ...fields, full_name: fields.full_name || null } });

async function edit(user, { lost, ...json }) {
  await call("PATCH", path`/api/v1/users/${user.id}`, { json });
  if (lost) await call("DELETE", path`/api/v1/users/${user.id}/totp`);
}

const actions = (user) => html`
  <div class="row">
    <${FormButton}
      label="Edit"
      tone="small"
      title="Edit ${user.email}"
      done="Saved"
      fields=${[
        { ...ADMIN, value: user.is_superuser },
        { name: "is_active", label: "Let them sign in", type: "checkbox", value: user.is_active },
        { name: "lost", label: "Remove their authenticator", type: "checkbox", value: false },
      ]}
      onSubmit=${(_, edited) => edit(user, edited)}
    />
    <${Confirm}
      label="Remove"
      tone="small danger"
      title="Remove ${user.email}?"
      done="Removed"
      about="They are signed out at once, and their items are erased for good. What else they wrote stays."
      onSubmit=${() => call("DELETE", path`/api/v1/users/${user.id}`)}
    />
  </div>
`;

const rights = (user) =>
  user.is_active
    ? html`
        <${Badge} tone=${user.is_superuser ? "warn" : ""}>${user.is_superuser ? "admin" : "user"}<//>
      `
    : html`
        <${Badge} tone="bad">deactivated<//>
      `;

export default function Users({ me }) {
  const options = useLoad(() => get("/api/v1/login/options"));
  const directory = options.data?.directory;
  const add = html`
    <${FormButton}
      label="Invite"
      icon="plus"
      title="Invite someone"
      tone="primary"
      submit="Send"
      done="Invited"
      about=${directory === "local" ? "The mail goes to mail.txt in the data folder." : "Cognito mails a password."}
      fields=${INVITATION}
      onSubmit=${invite}
    />
  `;
  const list = html`
    <${Paged}
      load=${load}
      columns=${[
        ["Email", (user) => user.email],
        ["Name", (user) => user.full_name ?? "–"],
        ["Rights", rights],
        [
          "Created",
          (user) => html`
            <${Time} at=${user.created_at} />
          `,
        ],
        [
          "Actions",
          (user) =>
            user.id === me.user_uuid
              ? html`
                  <a href="#/account">Your account</a>
                `
              : actions(user),
        ],
      ]}
      identify=${(user) => user.id}
      empty=${html`
        <${Empty} icon="users" title="No users yet">Invite someone, and they choose their own password.<//>
      `}
    />
  `;
  const elsewhere = html`
    <${Empty} title="Users are managed in Clerk">Invite and remove them there.<//>
  `;
  return html`
    <${Page}
      title="Users"
      about="The people of your tenant who sign in with a password."
      actions=${directory && directory !== "clerk" && add}
    >
      <${Card}>
        <${Loaded} from=${options}>${() => (directory === "clerk" ? elsewhere : list)}<//>
      <//>
    <//>
  `;
}
