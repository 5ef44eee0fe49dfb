//! The chart of activity. Its positions are percentages, so it fills any width without scaling its text.

use partywall_ops::audit::DayOfActivity;

use crate::pages::ui::*;

/// The height of the bars' area, and the width of the axis' labels, in percent.
const PLOT: f64 = 86.0;
const AXIS: f64 = 6.0;

/// The least of 2, 4, 6, 8, 10, 20, 40… that is at least `most`, so that half of it is whole too.
fn ceiling(most: i64) -> i64 {
    let steps = (0..17).flat_map(|power| [2, 4, 6, 8, 10].map(|step| step * 10_i64.pow(power)));
    steps.into_iter().find(|step| *step >= most).unwrap_or(most)
}

fn percent(value: f64) -> String {
    format!("{value:.2}%")
}

pub fn activity(days: &[DayOfActivity]) -> Html {
    let top = ceiling(days.iter().map(|day| day.success + day.denied).max().unwrap_or(0));
    let height = |amount: i64| PLOT * amount as f64 / top as f64;
    let mut marks = Html::default();
    for level in [0, top / 2, top] {
        let y = percent(PLOT - height(level));
        marks.push(html!(
            r#"<line x1="{0}" x2="100%" y1="{1}" y2="{1}"/><text x="0" y="{1}" dy="4">{2}</text>"#,
            percent(AXIS),
            y,
            number(level)
        ));
    }
    let slot = (100.0 - AXIS) / days.len() as f64;
    for (index, day) in days.iter().enumerate() {
        let left = AXIS + slot * index as f64;
        let label = day_and_month(day.day);
        let bar = |class, below: i64, amount: i64| {
            let x = percent(left + slot * 0.2);
            let y = percent(PLOT - height(below + amount));
            html!(
                r#"<rect class="{}" x="{}" y="{}" width="{}" height="{}"/>"#,
                class,
                x,
                y,
                percent(slot * 0.6),
                percent(height(amount))
            )
        };
        marks.push(html!(
            r#"<g><title>{0}: {1} allowed, {2} refused</title>{3}{4}<text class="{5}" x="{6}" y="98%" text-anchor="middle">{0}</text></g>"#,
            label,
            number(day.success),
            number(day.denied),
            bar("success", 0, day.success),
            bar("denied", day.success, day.denied),
            if index % 3 == 1 { "major" } else { "minor" },
            percent(left + slot / 2.0)
        ));
    }
    let (allowed, refused) = days.iter().fold((0, 0), |sum, day| (sum.0 + day.success, sum.1 + day.denied));
    html!(
        r#"<figure class="chart"><svg role="img" aria-label="{0} allowed and {1} refused, by day">{2}</svg><figcaption class="row"><span class="success"></span>Allowed, {0}<span class="denied"></span>Refused, {1}</figcaption></figure>"#,
        number(allowed),
        number(refused),
        marks
    )
}
