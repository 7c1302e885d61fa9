{-# OPTIONS --safe #-}

open import Prelude
import Compaction.Form
import Crdt
import Crdt.Run

-- A list of CRDTs may compact, over any value that may.
module Compaction.ItemList.Properties (n : ℕ) {Value : Crdt.Crdt n} (laws : Crdt.Run.WellBehaved n Value)
  (F : Compaction.Form.Form n Value) (value-safe : Compaction.Form.Form.Safe F) where

open import Data.Bool.Properties using (¬-not)
open import Data.List.Membership.Propositional using (find)
open import Data.List.Membership.Propositional.Properties using (∈-map⁺; ∈-map⁻)
open import Data.List.Properties using (map-compose; map-cong₂)
open import Data.List.Relation.Unary.All as All using ()
open import Relation.Nullary.Decidable using (dec-true)
open import Lamport n using (Moment; _≟Moment_)
open import History n using (stamp; past)
open import Execution n using (Reachable)
open import Types.Rga n (Maybe Moment) as Places using (inserted; deleted)
import Types.RemoveWins n Value as Cell using (crdt; update)
open import Types.RemoveWins.Message n Value using (removes; lastStretch)
open import Types.RemoveWins.Properties n Value laws using (sees?)
import Types.ItemList n Value as Full using (cells; crdt; inner-authored; itemOf; items; read; same-run; standing)
import Types.ItemList.Plan n Value as Plan using (label; plan-cong; planAmong; prepare≡planAmong)
open import Types.ItemList.Properties n Value laws using (changesOf; deletion-wins)
import Types.Keyed n _≟Moment_ Cell.crdt as Keyed using (authored-split; run-split; under)
import Types.Product n Places.crdt Full.cells as Product using (prepared-split; rights; run-split)
open import Compaction.Form.Properties n F using (evolves-cong)
open import Compaction.RemoveWins.Properties n laws F value-safe using (counted-alike)
open import Compaction.ItemList n F using (form; order; entry; item; holding; unknown; valueOf; change;
  changeValue; isStablyDeleted; last?; lastPlaces; among?)
open Compaction.Form n
open Form form
open Crdt.Run n Full.crdt using (Authored; run)
import Compaction.ItemList.Coming
import Compaction.ItemList.Simulation
private module V = Form F

private
  value-after : ∀ i ds st l {v} → let cs = Keyed.under i (Product.rights ds) in
    removes cs ≡ false → entry l i ≡ holding v → entry (acts ds st l) i ≡ holding (V.acts (lastStretch cs) st v)
  value-after _ [] _ _ _ holds = holds
  value-after i (d@(inj₁ (inserted _ _ _)) ∷ ds) st l = value-after i ds st (act d st l)
  value-after i (inj₁ (deleted _) ∷ ds) = value-after i ds
  value-after i (inj₂ (j , c) ∷ ds) st l {v} none holds =
    by-cases (does (j ≟Moment i)) c none λ rest → value-after i ds st (act (inj₂ (j , c)) st l) rest ∘ changed
    where
    cs = Keyed.under i (Product.rights ds)
    Outcome = λ w → entry (acts ds st (act (inj₂ (j , c)) st l)) i ≡ holding w

    changed : ∀ {x} → (if does (j ≟Moment i) then change c st (holding v) else holding v) ≡ x →
      entry (act (inj₂ (j , c)) st l) i ≡ x
    changed = trans (cong (λ x → if does (j ≟Moment i) then change c st x else x) holds)

    by-cases : ∀ hit c → removes (if hit then c ∷ cs else cs) ≡ false →
      (∀ {w} → removes cs ≡ false → (if hit then change c st (holding v) else holding v) ≡ holding w →
        Outcome (V.acts (lastStretch cs) st w)) →
      Outcome (V.acts (lastStretch (if hit then c ∷ cs else cs)) st v)
    by-cases false _ none rest = rest none refl
    by-cases true (Cell.update d) none rest = subst
      (λ cut → Outcome (V.acts (if cut then lastStretch cs else d ∷ lastStretch cs) st v)) (sym none) (rest none refl)

  -- Until an item is deleted, its value is one that its own type could keep after its updates.
  value-evolves : ∀ i {Stable body H l} → Evolves Stable body H l →
    (∀ {x} → x ∈ H → removes (changesOf body i x) ≡ false) →
    ∃ λ v → entry l i ≡ holding v × V.Evolves Stable (lastStretch ∘ changesOf body i) H v
  value-evolves _ started _ = _ , refl , V.started
  value-evolves i {body = body} (delivered {l = l} m before) none =
    let _ , holds , evolves = value-evolves i before (none ∘ there) in
    _ , value-after i (body m) (stamp m) l (none (here refl)) holds , V.delivered m evolves
  value-evolves i (compacted {l = l} stable before sound (compactValue , drops , refl)) none =
    let v , holds , evolves = value-evolves i before none in
    _ , stays holds (among? stable l i (lastPlaces stable l)) , V.compacted stable evolves sound (drops i v)
    where
    stays : ∀ {v} → entry l i ≡ holding v → (among : Dec (Any (λ z → item z ≡ i) (lastPlaces stable l))) →
      (if does among then unknown else changeValue (compactValue i) (entry l i)) ≡ holding (compactValue i v)
    stays holds (no _) = cong (changeValue (compactValue i)) holds
    stays holds (yes among) =
      let _ , p , same = find among
          _ , _ , _ , gone = ∈-filter⁻ (last? stable l) {xs = order l} p
      in case trans (sym gone) (cong (isStablyDeleted stable l) (trans (cong (entry l) same) holds)) of λ ()

  values-alike : ∀ e body {H l s i} → Authored e body → Reachable e H → Evolves (SeenByRest e) body H l →
    run body H ≡ just s → i ∈ Full.items s → V.Alike (valueOf (entry l i)) (proj₂ (proj₂ s i))
  values-alike e body {H} {s = s} {i} authored h evolves ran stands =
    let _ , holds , inner = value-evolves i evolves λ p → ¬-not (never p) in
    subst (λ x → V.Alike (valueOf x) (proj₂ (proj₂ s i))) (sym holds)
      (counted-alike e (changesOf body i) (Keyed.authored-split i {e} {Product.rights ∘ body} cells-authored) h
        (evolves-cong (λ {x} _ → cong (if_then lastStretch (changesOf body i x) else [])
          (sym (dec-true (sees? (changesOf body i) H x) (All.tabulate λ p → ⊥-elim ∘ never p)))) inner)
        (Keyed.run-split i (Product.rights ∘ body) H
          (proj₂ (Product.run-split body H (trans (Full.same-run body H) ran)))))
    where
    never : ∀ {x} → x ∈ H → removes (changesOf body i x) ≢ true
    never p removal = deletion-wins body H ran (_ , p , removal) stands

    cells-authored : Crdt.Run.Authored n Full.cells e (Product.rights ∘ body)
    cells-authored {m} p = let _ , before , prepared = Full.inner-authored {e} {body} authored p in
      _ , proj₂ (Product.run-split body (past m) before) , proj₂ (Product.prepared-split prepared)

safe : Safe
safe e body {H} {l} {s} authored h evolves ran = alike same-reads same-plans
  where
  open Compaction.ItemList.Simulation n laws F e body authored using (evolves⇒follows; same-standing; module Follows)
  open Compaction.ItemList.Coming n Value laws e body authored using (run-sound)
  f = evolves⇒follows h evolves ran

  values : ∀ {a i} → (a , i) ∈ map Plan.label (Full.standing s) → V.Alike (valueOf (entry l i)) (proj₂ (proj₂ s i))
  values p = let _ , q , same = ∈-map⁻ Plan.label {xs = Full.standing s} p in
    values-alike e body authored h evolves ran (subst (_∈ Full.items s) (sym (cong proj₂ same)) (∈-map⁺ Full.itemOf q))

  same-reads : ∀ q → view q l ≡ Full.read q s
  same-reads q = trans (cong (map _) (same-standing f))
    (trans (map-cong₂ (All.tabulate λ {(_ , i)} p → cong (i ,_) (V.Alike.same-reads (values p) q)))
      (trans (sym (map-compose (Full.standing s))) (map-compose (Full.standing s))))

  same-plans : ∀ o st → plan o st l ≡ Crdt.Crdt.prepare Full.crdt o st s
  same-plans o st = trans
    (cong₂ (λ t stand → Plan.planAmong t stand (λ i o → V.plan o st (valueOf (entry l i))) o)
      (Follows.same-time f) (same-standing f))
    (trans (Plan.plan-cong _ _ (λ p o → V.Alike.same-plans (values p) o st) o)
      (sym (Plan.prepare≡planAmong o st s (All.map proj₁ (run-sound h ran)))))
