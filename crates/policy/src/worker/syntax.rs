//! Walks a rule's syntax tree.

use regorus::unstable::{Expr, ExprRef, Literal, Module, Query, Rule, RuleAssign, RuleHead};

/// Every expression in the rule, each before its parts.
pub(super) fn expressions(rule: &Rule) -> Vec<&Expr> {
    let mut walk = Walk::default();
    walk.in_rule(rule);
    walk.0
}

/// Every expression in the module's imports and rules.
pub(super) fn in_module(module: &Module) -> Vec<&Expr> {
    let mut walk = Walk::default();
    walk.in_all(module.imports.iter().map(|import| &import.refr));
    module.policy.iter().for_each(|rule| walk.in_rule(rule));
    walk.0
}

/// The parser bounds how deep this recurses.
#[derive(Default)]
struct Walk<'a>(Vec<&'a Expr>);

impl<'a> Walk<'a> {
    fn in_rule(&mut self, rule: &'a Rule) {
        let (head, bodies) = match rule {
            Rule::Default { refr, args, value, .. } => return self.in_all(args.iter().chain([refr, value])),
            Rule::Spec { head, bodies, .. } => (head, bodies),
        };
        let value = |assign: &'a Option<RuleAssign>| assign.as_ref().map(|assign| &assign.value);
        match head {
            RuleHead::Compr { refr, assign, .. } => self.in_all([refr].into_iter().chain(value(assign))),
            RuleHead::Set { refr, key, .. } => self.in_all([refr].into_iter().chain(key)),
            RuleHead::Func { refr, args, assign, .. } => {
                self.in_all([refr].into_iter().chain(args).chain(value(assign)))
            }
        }
        for body in bodies {
            self.in_all(value(&body.assign));
            self.in_query(&body.query);
        }
    }

    fn in_query(&mut self, query: &'a Query) {
        for statement in &query.stmts {
            match &statement.literal {
                Literal::SomeVars { .. } => {}
                Literal::SomeIn { key, value, collection, .. } => {
                    self.in_all(key.iter().chain([value, collection]))
                }
                Literal::Expr { expr, .. } | Literal::NotExpr { expr, .. } => self.in_expr(expr),
                Literal::Every { domain, query, .. } => {
                    self.in_expr(domain);
                    self.in_query(query);
                }
            }
            for with in &statement.with_mods {
                // A bare name, as in `with input as …`, is only replaced and never evaluated.
                let target = Some(&with.refr).filter(|target| !matches!(target.as_ref(), Expr::Var { .. }));
                self.in_all(target.into_iter().chain([&with.r#as]));
            }
        }
    }

    fn in_all(&mut self, exprs: impl IntoIterator<Item = &'a ExprRef>) {
        exprs.into_iter().for_each(|expr| self.in_expr(expr));
    }

    fn in_expr(&mut self, expr: &'a Expr) {
        self.0.push(expr);
        match expr {
            Expr::String { .. }
            | Expr::RawString { .. }
            | Expr::Number { .. }
            | Expr::Bool { .. }
            | Expr::Null { .. }
            | Expr::Var { .. } => {}
            Expr::Call { fcn, params, .. } => self.in_all([fcn].into_iter().chain(params)),
            Expr::Array { items, .. } | Expr::Set { items, .. } => self.in_all(items),
            Expr::Object { fields, .. } => {
                self.in_all(fields.iter().flat_map(|(_, key, value)| [key, value]))
            }
            Expr::ArrayCompr { term, query, .. } | Expr::SetCompr { term, query, .. } => {
                self.in_expr(term);
                self.in_query(query);
            }
            Expr::ObjectCompr { key, value, query, .. } => {
                self.in_all([key, value]);
                self.in_query(query);
            }
            Expr::UnaryExpr { expr, .. } | Expr::RefDot { refr: expr, .. } => self.in_expr(expr),
            Expr::RefBrack { refr: lhs, index: rhs, .. }
            | Expr::BinExpr { lhs, rhs, .. }
            | Expr::BoolExpr { lhs, rhs, .. }
            | Expr::ArithExpr { lhs, rhs, .. }
            | Expr::AssignExpr { lhs, rhs, .. } => self.in_all([lhs, rhs]),
            Expr::Membership { key, value, collection, .. } => {
                self.in_all(key.iter().chain([value, collection]))
            }
        }
    }
}
