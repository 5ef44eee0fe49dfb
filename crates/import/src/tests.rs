//! Every ordinary way of saving a list gives the same users, and every fault names its row.

use encoding_rs::Encoding;
use proptest::prelude::*;

use super::*;

const PLAIN: &str = "email,name,role\na@x.io,José Müller,admin\nb@x.io,Ann Lee,viewer\n";

fn users(bytes: impl AsRef<[u8]>) -> Vec<String> {
    let sheet = read(bytes.as_ref(), None);
    assert_eq!(sheet.problems, [], "{}", String::from_utf8_lossy(bytes.as_ref()));
    sheet.rows.iter().map(|row| format!("{}/{}/{}", row.email, row.name, row.roles.join("+"))).collect()
}

#[track_caller]
fn refused(bytes: impl AsRef<[u8]>, row: Option<usize>, words: &str) {
    let problems = read(bytes.as_ref(), None).problems;
    assert!(matches!(&problems[..], [p] if p.row == row && p.message.contains(words)), "{problems:?}");
}

fn list(names: &str) -> String {
    names.split(',').fold("email,name,role\n".to_owned(), |text, name| text + "a@x.io," + name + ",admin\n")
}

fn saved_as(label: &str, names: &str) -> Vec<u8> {
    let text = list(names);
    let (bytes, _, lossy) = Encoding::for_label(label.as_bytes()).unwrap().encode(&text);
    assert!(!lossy, "{names} in {label}");
    bytes.into_owned()
}

#[test]
fn ordinary_layouts_give_the_same_users() {
    let expected = ["a@x.io/José Müller/admin", "b@x.io/Ann Lee/viewer"];
    for text in [
        PLAIN,
        &PLAIN.replace('\n', "\r"),
        &PLAIN.replace(' ', "\u{a0}"),
        &format!("```csv\n{PLAIN}```\n"),
        &PLAIN.replace('\n', "\r\r\n"),
        &PLAIN.replace(',', "\t"),
        &PLAIN.replace(',', " | "),
        &PLAIN.replace(',', "\u{a0},\u{200b}"),
        &PLAIN.replace('\n', ",,\n,,,,\n"),
        &format!("\u{feff}sep=:\r\n{}", PLAIN.replace(',', ":")),
        &format!("Users, by name, role\n\n{}", PLAIN.replace(',', ";")),
        &format!("# from \"HR\n{PLAIN}# done, at last\nemail,name,role\n\u{1a}"),
        ",ROLES,Team,Full Name,E-mail\n0,admin,x,José Müller,a@x.io\n1,viewer,,Ann Lee,b@x.io",
        "Email address,Last name,First name,Role\na@x.io,Müller,José,admin\nb@x.io,Lee,Ann,viewer",
        "email, \"name\", role\na@x.io, \"José\nMüller\" , admin\nb@x.io, \"Ann Lee\", viewer",
    ] {
        assert_eq!(users(text), expected, "{text:?}");
    }
}

#[test]
fn rows_are_numbered_as_in_a_spreadsheet() {
    let text = "sep=,\r\nStaff\r\n\r\nemail,name,role,External ID\r\na@x.io,A,\"a;b|c\nd, e\",007\r\n\r\n\
                b@x.io,\"Bob\" B,a,";
    let rows = read(text.as_bytes(), None).rows;
    assert_eq!((rows[0].row, rows[0].external_id.as_deref()), (4, Some("007")));
    assert_eq!(rows[0].roles, ["a", "b", "c", "d", "e"]);
    assert_eq!((rows[1].row, &*rows[1].name, &rows[1].external_id), (6, "\"Bob\" B", &None));
}

#[test]
fn wide_unicode_is_read_with_or_without_a_mark() {
    let plain = list("𠮷田 太郎,Zoë");
    for text in [plain.clone(), format!("\u{feff}{plain}")] {
        let forms: [Vec<u8>; 4] = [
            text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            text.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
            text.chars().flat_map(|c| u32::from(c).to_be_bytes()).collect(),
        ];
        forms.iter().for_each(|bytes| assert_eq!(users(bytes), users(&plain)));
    }
}

#[test]
fn clear_code_pages_need_no_label() {
    let mut wrong = Vec::new();
    for (label, names) in [
        ("windows-1252", "José"),
        ("windows-1252", "Zoë Müller"),
        ("windows-1252", "María Muñoz"),
        ("windows-1252", "Søren Møller,João Gonçalves,François,Seán O’Brien"),
        ("windows-1250", "Łukasz Wałęsa,Michał Dąbrowski"),
        ("windows-1250", "Jiří Dvořák,Tomáš Černý"),
        ("windows-1254", "Ayşe Yılmaz,Çağla Öztürk"),
        ("macintosh", "José Müller,René García"),
        ("windows-1251", "Иван Петров,Ольга Смирнова"),
        ("windows-1253", "Γιώργος Παπαδόπουλος"),
        ("shift_jis", "山田 太郎,佐藤 さくら"),
        ("euc-kr", "김민준,이서연,박지훈"),
        ("gbk", "王伟,李娜,张敏,刘强东"),
    ] {
        let sheet = read(&saved_as(label, names), None);
        if sheet != read(list(names).as_bytes(), None) {
            wrong.push(sheet);
        }
    }
    assert_eq!(wrong, []);
}

#[test]
fn a_lone_name_is_read_right_or_refused_and_a_label_settles_it() {
    let mut wrong = Vec::new();
    for (label, names) in [
        ("windows-1252", "Hélène,Þór,Åsa,Niccolò,Inês,Çelik,Anaïs,Guðrún,JOSÉ"),
        ("windows-1250", "Győző,Kovač,Ştefan,Petrović,Zdeněk,Mănescu,Żak,Šimon,Đuro,Kamiński"),
        ("windows-1254", "Şahin,Yılmaz,İpek,Doğan"),
        ("windows-1257", "Eglė,Jānis,Šarūnas,Bērziņš"),
        ("macintosh", "García,Müller,Núñez,Søren,O’Brien,François"),
        ("windows-1251", "Иван,Ян,Олег"),
        ("windows-1255", "דוד כהן"),
        ("windows-1256", "محمد علي"),
        ("gbk", "王伟,李娜,揪酚唱鲤揪酚唱鲤揪酚唱,疙埃都佰疙疙埃都佰疙"),
        ("big5", "陳大文"),
        ("euc-kr", "김민준,겉랸욍 쒸욥 겉랸욍 쒸욥,뷔묘떼 뷔좡 뷔묘떼 뷔좡"),
        ("shift_jis", "山田"),
    ] {
        for name in names.split(',') {
            let bytes = saved_as(label, name);
            let right = read(list(name).as_bytes(), None);
            assert_eq!(read(&bytes, Some(label)), right);
            let sheet = read(&bytes, None);
            if sheet != right && !matches!(&sheet.problems[..], [p] if p.row == Some(2)) {
                wrong.push((name, sheet));
            }
        }
    }
    assert_eq!(wrong, []);
}

#[test]
fn east_asian_lists_with_foreign_names_are_never_misread() {
    for (label, own) in [
        ("gbk", "揪酚唱鲤揪酚唱鲤揪酚唱"),
        ("gbk", "疙埃都佰疙"),
        ("euc-kr", "겉랸욍 쒸욥"),
        ("euc-kr", "뷔묘떼 뷔좡"),
    ] {
        for foreign in ["Ольга Смирнова", "佐藤 さくら"] {
            let names = format!("{own},{foreign}");
            let bytes = saved_as(label, &names);
            let right = read(list(&names).as_bytes(), None);
            let sheet = read(&bytes, None);
            assert!(sheet == right || sheet.rows.is_empty(), "{sheet:?}");
            assert_eq!(read(&bytes, Some(label)), right);
        }
    }
}

#[test]
fn encoding_faults_name_the_row_and_the_value() {
    refused(saved_as("windows-1250", "Ann,Győző"), Some(3), "\"Győző\" in windows-1250");
    refused([PLAIN.as_bytes(), b"c@x.io,Zo\xeb,admin"].concat(), Some(4), "\"Zo\u{fffd}\" is not valid");
    refused(list("JosÃ©"), Some(2), "garbled");
    refused(list("?ukasz"), Some(2), "lost letters");
    assert!(read(PLAIN.as_bytes(), Some("klingon")).problems[0].message.contains("klingon"));
    assert_eq!(read(PLAIN.as_bytes(), Some("windows-1250")), read(PLAIN.as_bytes(), None));
}

#[test]
fn a_dos_code_page_is_offered_and_read_once_it_is_named() {
    let file = |name: &[u8]| [b"email,name,role\na@x.io,", name, b",admin\n"].concat();
    for (bytes, label, name) in [
        (&b"J\x94rg Wei\xe1"[..], "cp850", "Jörg Weiß"),
        (b"Jos\x82 Garc\xa1a", "cp850", "José García"),
        (b"Micha\x88 Wa\x88\xa9sa", "cp852", "Michał Wałęsa"),
    ] {
        refused(file(bytes), Some(2), &format!("\"{name}\" in {label}"));
        assert_eq!(read(&file(bytes), Some(label)), read(list(name).as_bytes(), None));
    }
    refused(saved_as("windows-1257", "Jānis Bērziņš"), Some(2), "\"Jānis Bērziņš\" in windows-1257");
}

#[test]
fn other_columns_are_named_and_may_not_promise_less_access() {
    let file =
        |row: &str| format!("email,name,role,Team,Project IDs,Status,Disabled\na@x.io,Ann,admin,{row}\n");
    let sheet = read(file("Sales,,Active,no").as_bytes(), None);
    assert_eq!(
        (sheet.rows.len(), sheet.ignored_columns.join("|")),
        (1, "Team|Project IDs|Status|Disabled".into())
    );
    refused(file(",prj-1,,"), Some(2), "\"prj-1\" under \"Project IDs\"");
    refused(file(",,INACTIVE,"), Some(2), "under \"Status\"");
    refused(file(",,,TRUE"), Some(2), "under \"Disabled\"");
}

#[test]
fn faults_of_the_file_say_why() {
    refused("\n \n", None, "empty");
    refused(b"PK\x03\x04", None, ".xlsx");
    refused(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\x01\x02\x03\x04\x05\x06\x07", None, "binary");
    refused("a@x.io,Ann,admin", Some(1), "no header");
    refused("Staff\nemail,name\na@x.io,Ann", Some(2), "no role column");
    refused("email,name,role,E-Mail\n", Some(1), "columns 1");
    refused("email,name,surname,role\n", Some(1), "other half");
    refused("email,name,role\n", Some(1), "no users");
    refused(format!("c@x.io,Cy,admin\n{PLAIN}"), Some(1), "above the header");
}

#[test]
fn a_faulty_row_is_named_and_spares_the_others() {
    for (row, words) in [
        (",Cy,admin", "email is empty"),
        ("c@x.io,,admin", "name is empty"),
        ("c@x.io,Cy,;", "role is empty"),
        ("c@x.io,Doe, Cy,admin", "beyond the last heading"),
        ("c@x.io,\"Cy,admin", "not closed"),
        ("c@x.io,\"Cy,admin\ne@x.io,Ed\",admin", "not closed"),
        ("c@x.io;Cy;admin", "one cell"),
        ("#c@x.io,Cy,admin", "comment"),
    ] {
        let text = format!("{PLAIN}{row}\nd@x.io,\"Di\",admin\n");
        refused(&text, Some(4), words);
        assert_eq!(read(text.as_bytes(), None).rows.len(), 3);
    }
}

#[test]
fn the_row_limit_is_exact() {
    let text = list(&vec!["Ann"; MAX_ROWS].join(","));
    assert_eq!(users(&text).len(), MAX_ROWS);
    refused(text + "b@x.io,B,admin", Some(MAX_ROWS + 2), "more than 50000");
}

proptest! {
    #[test]
    fn what_a_csv_writer_wrote_is_read_back(name in "[a-z\"][a-zé,;|\" ]{0,12}[a-z\"]", pick in 0..4usize) {
        let mut writer = csv::WriterBuilder::new().delimiter(b",;\t|"[pick]).from_writer(Vec::new());
        writer.write_record(["email", "name", "role"]).unwrap();
        writer.write_record(["a@x.io", &name, "admin"]).unwrap();
        prop_assert_eq!(users(writer.into_inner().unwrap()), [format!("a@x.io/{name}/admin")]);
    }

    #[test]
    fn any_bytes_give_users_or_a_problem(tail in prop::collection::vec(any::<u8>(), 0..40), keep in 0..40usize) {
        let sheet = read(&[&PLAIN.as_bytes()[..keep], &tail].concat(), None);
        prop_assert!(!sheet.rows.is_empty() || !sheet.problems.is_empty());
    }
}

#[test]
fn a_column_that_limits_to_a_project_is_not_dropped() {
    for heading in ["Project", "Project name", "project_id", "Projects"] {
        let sheet =
            crate::read(format!("email,name,roles,{heading}\na@b.example,A,staff,North\n").as_bytes(), None);
        assert_eq!((sheet.rows.len(), sheet.problems.len()), (0, 1), "{heading}");
    }
}
